import { messageOf } from '../../core/errors.ts';
import type { AgentJob } from '../agent.ts';
import { readAgentFile } from '../files.ts';
import { textBlock, type UserBlock } from './request.ts';

/** The API takes 5 MiB of base64. */
const MAX_IMAGE_BYTES = 3.75 * 1024 * 1024;

/** Each image after its path, by which the prompt refers to it. */
export async function imageBlocks(images: NonNullable<AgentJob['images']>): Promise<UserBlock[]> {
  const blocks: UserBlock[] = [];
  for (const { path, mediaType } of images) {
    try {
      const data = (await readAgentFile(path, MAX_IMAGE_BYTES)).toString('base64');
      blocks.push(textBlock(`${path}:`), { type: 'image', source: { type: 'base64', media_type: mediaType, data } });
    } catch (error) {
      blocks.push(textBlock(`The image ${path} cannot be shown: ${messageOf(error)}`));
    }
  }
  return blocks;
}
