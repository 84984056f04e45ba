import type { Review } from '../evidence.ts';
import type { Finding } from '../report.ts';
import { code, post, prose } from './escape.ts';
import { marker } from './marker.ts';

const SEVERITIES: Finding['severity'][] = ['blocker', 'major', 'minor'];

export function reviewBody(review: Review, commit: string, key: string): string {
  const findings = SEVERITIES.flatMap((severity) => review.findings.filter((finding) => finding.severity === severity));
  return post(
    marker('review', key),
    review.verdict ? `VERDICT: ${review.verdict}` : '**No verdict, so not approved.**',
    withoutVerdictLine(prose(review.summary)),
    ...findings.map(findingText),
    `<sub>AI review of ${commit.slice(0, 7)} by Pullwright</sub>`,
  );
}

function findingText({ severity, path, line, body }: Finding): string {
  const place = path ? ` at ${code(line ? `${path}:${line}` : path)}` : '';
  return `**${severity}**${place}\n\n${withoutVerdictLine(prose(body, 3000))}`;
}

/** Programs read the verdict from its line, so ours must be the only one. */
function withoutVerdictLine(text: string): string {
  return text.replace(/^[\s*_#]*VERDICT\b.*$/gim, '').trim();
}
