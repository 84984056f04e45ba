import { requireRole, userNamed } from './access.ts';
import { makeCommit } from './bare.ts';
import { setBranch } from './branches.ts';
import * as issues from './issues.ts';
import * as labels from './labels.ts';
import { mergePull } from './merging.ts';
import { openPull, pullNumbered, reopenPull } from './pulls.ts';
import { addReview } from './reviews.ts';

/** What people do on GitHub's web pages. */
export function actionsOfPeople(hub) {
  const who = ({ by = 'maintainer' } = {}) => userNamed(hub, by);
  const issue = (number) => issues.issueNumbered(hub, number);
  const comment = (id) => issues.commentWithId(hub, id);

  return {
    /** `labels` are set as an issue template sets them: in the author's name, whatever the author's role. */
    openIssue(title, body = '', options = {}) {
      const opened = issues.openIssue(hub, who(options), { title, body });
      for (const name of options.labels ?? []) labels.attachLabel(hub, who(options), opened, name);
      return opened.number;
    },
    editIssue: (number, body, options) => issues.editIssue(hub, who(options), issue(number), { body }),
    renameIssue: (number, title, options) => issues.editIssue(hub, who(options), issue(number), { title }),
    close: (number, options) => issues.closeIssue(hub, who(options), issue(number), options?.reason),
    reopen(number, options) {
      const reopen = issue(number).pull ? reopenPull : issues.reopenIssue;
      reopen(hub, who(options), issue(number));
    },

    comment: (number, body, options) => issues.addComment(hub, who(options), issue(number), body).id,
    editComment: (id, body, options) => issues.editComment(hub, who(options), comment(id), body),
    deleteComment: (id, options) => issues.deleteComment(hub, who(options), comment(id)),

    label: (number, name, options) => labels.addLabels(hub, who(options), issue(number), [name]),
    unlabel: (number, name, options) => labels.removeLabel(hub, who(options), issue(number), name),
    createLabel(name, options) {
      requireRole(who(options), 'write');
      labels.createLabel(hub, who(options), { ...options, name });
    },
    deleteLabel: (name, options) => labels.deleteLabel(hub, who(options), labels.findLabel(hub, name)),

    /** With `forkFiles`, the branch is in the author's fork and has one commit that writes those files. */
    openPull({ branch, base = hub.settings.defaultBranch, title = `Merge ${branch}`, body, draft, forkFiles, by }) {
      const forkHead = forkFiles && makeCommit(hub, hub.branches.get(base), forkFiles, title);
      return openPull(hub, who({ by }), { branch, base, title, body, draft, forkHead }).number;
    },
    review(number, body, options) {
      addReview(hub, who(options), pullNumbered(hub, number), { event: 'COMMENT', ...options, body });
    },
    merge(number, options) {
      const method = options?.method ?? hub.settings.mergeMethods[0];
      return mergePull(hub, who(options), pullNumbered(hub, number), { method });
    },

    /** A branch that does not exist yet starts at the branch `from`, or else at the default branch. */
    commit(branch, files, options = {}) {
      const { from = hub.settings.defaultBranch, message = 'Change files' } = options;
      const commit = makeCommit(hub, hub.branches.get(branch) ?? hub.branches.get(from), files, message);
      setBranch(hub, who(options), branch, commit);
      return commit;
    },
    deleteBranch: (branch, options) => setBranch(hub, who(options), branch, null),

    /** A long history at no cost in git: closed pull requests from branches that are gone. */
    addOldPulls(count) {
      const base = hub.settings.defaultBranch;
      const head = hub.branches.get(base);
      for (let index = 0; index < count; index++) {
        const branch = `old/${hub.issues.size}`;
        const pull = { branch, base, head, baseHead: head, draft: false, forkOwner: null, merged: null, reviews: [] };
        issues.closeIssue(hub, who(), issues.openIssue(hub, who(), { title: branch, pull }));
      }
    },
  };
}
