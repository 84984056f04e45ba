import { filesIn, readHint } from './tree.ts';

/** An installation of whitesmith, from which Pullwright can take over in mid-flight. */
export interface Whitesmith {
  files: string[];
  /** What its workflows pass to it, where they say so in plain text. */
  provider?: string;
  model?: string;
  reviewsAll: boolean;
  usesLogin: boolean;
}

const WORKFLOW = /^\.github\/workflows\/whitesmith(-(issue|comment|reconcile|review))?\.yml$/;

export function findWhitesmith(root: string): Whitesmith | null {
  const workflows = filesIn(root, '.github/workflows').filter((path) => WORKFLOW.test(path));
  const files = [...workflows, ...filesIn(root, '.github/actions/setup-whitesmith')];
  if (files.length === 0) return null;
  const text = files.map((path) => readHint(root, path) ?? '').join('\n');
  const setting = (name: string): string | undefined =>
    new RegExp(`(?:--${name}[ =]|^ *WHITESMITH_${name.toUpperCase()}:) *["']?(\\w[\\w./:@-]*)`, 'm').exec(text)?.[1];
  return {
    files,
    provider: setting('provider'),
    model: setting('model'),
    reviewsAll: workflows.some((path) => path.endsWith('-review.yml')),
    usesLogin: text.includes('secrets.PI_AUTH_JSON'),
  };
}
