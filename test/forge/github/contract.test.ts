import { startGitHub } from '../../support/github/index.ts';
import { forgeContract } from '../contract.ts';
import { forgeOn } from './set-up.ts';

forgeContract('GitHub', async () => {
  const github = await startGitHub();
  const { commit, deleteBranch, ref, file } = github;
  return { forge: await forgeOn(github), commit, deleteBranch, ref, file };
});
