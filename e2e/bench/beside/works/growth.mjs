const sizes = {
  'file size': 10e6,
  'entries in a tree': 300,
  'files in a folder': 1000,
  watches: 30,
  'clients of a relay': 20,
};
const units = ['ms', 'MB'];

const times = (factor) => async (bench) => {
  const actor = bench.actor('growth');
  return async () => {
    const figures = {};
    for (const [kind, size] of Object.entries(sizes)) {
      const measured = await actor('run', kind, factor * size);
      for (const unit of units) figures[`${kind}, ${unit}`] = measured[unit];
    }
    return figures;
  };
};

export const growth = {
  title: 'Time, and the memory that stays in use, at ten times the work',
  targets: Object.keys(sizes).flatMap((kind) =>
    units.map((unit) => ({ figure: `${kind}, ${unit}`, beside: 'a tenth', most: 10 })),
  ),
  systems: { Voile: times(10), 'a tenth': times(1) },
};
