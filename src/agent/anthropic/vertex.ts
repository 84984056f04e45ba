import { AnthropicVertex } from '@anthropic-ai/vertex-sdk';
import { type AuthClient, GoogleAuth } from 'google-auth-library';
import { rootCause, unavailable } from '../diagnosis.ts';
import { Fault } from '../faults.ts';
import { type Connection, connectionTo, SEALED } from './client.ts';
import type { VertexAccount } from './cloud-account.ts';

export async function connectToVertex(account: VertexAccount): Promise<Connection> {
  const { region, project: projectId, baseUrl: baseURL, credential } = account;
  const authClient = await signIn(account);
  return connectionTo(new AnthropicVertex({ ...SEALED, region, projectId, baseURL, authClient }), credential);
}

/** Before the first call, in which the SDK would pass off bad credentials as a failed connection. */
async function signIn({ json, project, credential }: VertexAccount): Promise<AuthClient> {
  const scopes = 'https://www.googleapis.com/auth/cloud-platform';
  try {
    const client = await new GoogleAuth({ credentials: json, projectId: project, scopes }).getClient();
    await client.getAccessToken();
    return client;
  } catch (error) {
    const { status, config } = Object(error);
    const passing = status ? status === 429 || status >= 500 : Boolean(config);
    if (passing) throw unavailable(`signing in at Google failed (${rootCause(error)})`, 'Try again later.');
    throw new Fault('setup', `Google does not accept the credentials (${rootCause(error)}). Check ${credential}.`);
  }
}
