/** A PNG of a sun over the sea, drawn by the page, in the form that `setInputFiles` takes. */
export async function picture(page, name, width) {
  const base64 = await page.evaluate((wide) => {
    const [canvas, high] = [document.createElement('canvas'), (wide * 2) / 3];
    const context = Object.assign(canvas, { width: wide, height: high }).getContext('2d');
    const sky = context.createLinearGradient(0, 0, 0, high);
    sky.addColorStop(0, `hsl(${wide % 360} 60% 60%)`);
    sky.addColorStop(0.7, 'wheat');
    context.fillStyle = sky;
    context.fillRect(0, 0, wide, high);
    context.fillStyle = 'orangered';
    context.arc(wide / 2, high * 0.7, high / 5, 0, 2 * Math.PI);
    context.fill();
    context.fillStyle = 'steelblue';
    context.fillRect(0, high * 0.7, wide, high);
    return canvas.toDataURL().split(',')[1];
  }, width);
  return { name, mimeType: 'image/png', buffer: Buffer.from(base64, 'base64') };
}
