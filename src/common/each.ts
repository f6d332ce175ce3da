/** Runs a job for every item, a few at a time. All are tried; then the first failure is thrown. */
export async function forEach<Item>(
  items: Iterable<Item>,
  atOnce: number,
  job: (item: Item) => Promise<void>,
): Promise<void> {
  const left = Array.from(items).values();
  const failures: unknown[] = [];
  const work = async (): Promise<void> => {
    for (const item of left) await job(item).catch((error: unknown) => failures.push(error));
  };
  await Promise.all(Array.from({ length: atOnce }, work));
  if (failures.length > 0) throw failures[0];
}
