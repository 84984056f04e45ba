import { Anthropic } from '@anthropic-ai/sdk';
import { Fault } from '../faults.ts';

/** All that the agent needs of a provider. Anthropic's clients for Bedrock and Vertex have the same `messages`. */
export interface Connection {
  messages: Pick<Anthropic['beta']['messages'], 'stream'>;
  /** For messages: where requests go, and what to check when that place does not accept us. */
  host: string;
  credential: string;
}

const DEFAULT_URL = 'https://api.anthropic.com';

export function connect({ apiKey, baseUrl }: { apiKey: string; baseUrl?: string }): Connection {
  if (!apiKey) throw new Fault('setup', 'There is no key for the model. Set ANTHROPIC_API_KEY.');
  if (!/^[!-~]+$/.test(apiKey)) {
    throw new Fault('setup', 'ANTHROPIC_API_KEY holds a space or another character that no key has. Copy it again.');
  }
  const url = baseUrl || DEFAULT_URL;
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
    throw new Fault('setup', `The model's base URL is not an http or https URL like ${DEFAULT_URL}. Correct it.`);
  }
  return {
    messages: sealedClient(apiKey, url).beta.messages,
    host: new URL(url).host,
    credential: 'ANTHROPIC_API_KEY',
  };
}

/** The SDK reads a variable or a profile for each option that it is not given, so it is given them all. */
function sealedClient(apiKey: string, baseURL: string): Anthropic {
  const client = new Anthropic({
    apiKey,
    baseURL,
    authToken: null,
    webhookKey: null,
    logLevel: 'off',
    openTelemetry: false,
    // We try again ourselves, to say so while we wait and to cover streams that break off.
    maxRetries: 0,
  });
  // No option turns ANTHROPIC_CUSTOM_HEADERS off, and it can replace the key. A test pins this private field.
  Reflect.get(client, '_options').defaultHeaders = undefined;
  return client;
}
