export function split(cents, people) {
  if (people < 1) throw new Error('Name at least one person');
  const share = Math.floor(cents / people);
  return Array.from({ length: people }, () => share);
}
