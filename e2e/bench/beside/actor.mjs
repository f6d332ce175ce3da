// The child's side of `Bench.actor`. It takes one call at a time.
const loading = import(`./actors/${process.argv[2]}.mjs`);

process.on('message', async ({ method, args }) => {
  try {
    process.send({ value: await (await loading)[method](...args) });
  } catch (error) {
    process.send({ error: error.stack });
  }
});
for (const event of ['disconnect', 'SIGTERM']) process.on(event, () => process.exit());
