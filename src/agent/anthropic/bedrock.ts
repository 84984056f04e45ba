import { AnthropicBedrock } from '@anthropic-ai/bedrock-sdk/client';
import { type Connection, connectionTo, SEALED } from './client.ts';
import type { BedrockAccount } from './cloud-account.ts';

export function connectToBedrock({ region, baseUrl, apiKey, keys, credential }: BedrockAccount): Connection {
  const client = new AnthropicBedrock({
    ...SEALED,
    awsRegion: region,
    baseURL: baseUrl,
    // Not undefined, for which it would read the variable.
    apiKey: apiKey ?? '',
    providerChainResolver: keys && (async () => async () => keys),
  });
  return connectionTo(client, credential);
}
