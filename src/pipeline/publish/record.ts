import { type IssueRecord, RECORD_FILE, recordRef } from '../../core/record.ts';
import type { RefUpdate } from '../../workspace/clone.ts';
import { EMPTY_TREE } from '../../workspace/objects.ts';
import type { Writer } from '../host.ts';

/** Pushes the record, and any branch with it: all or nothing, and only over the record that we last read. */
export async function pushRecord(
  { clone }: Writer,
  issue: number,
  record: IssueRecord,
  branches: RefUpdate[] = [],
): Promise<void> {
  const ref = recordRef(issue);
  const from = clone.refs.get(ref) ?? null;
  const file = await clone.objects.file(RECORD_FILE, `${JSON.stringify(record, null, 2)}\n`);
  const tree = await clone.objects.edit(EMPTY_TREE, [file]);
  const to = await clone.objects.commit(tree, from ? [from] : [], `Record of issue ${issue}`);
  await clone.push([{ ref, from, to }, ...branches]);
}
