import { requireRole } from './access.ts';
import { addToTimeline, eventName } from './issues.ts';
import { checkLength, checkPresent, invalid, Refusal } from './refusal.ts';
import { change, nextId, sameName } from './state.ts';

export function findLabel(hub, name) {
  return hub.labels.find((label) => sameName(label.name, name));
}

export function createLabel(hub, actor, { name, color = 'ededed', description = null }) {
  checkPresent('Label', 'name', name);
  checkLength('Label', 'name', name, 50);
  checkLength('Label', 'description', description, 100);
  if (!/^[0-9a-f]{6}$/i.test(color)) throw invalid('Label', { field: 'color', code: 'invalid' });
  if (findLabel(hub, name)) throw invalid('Label', { field: 'name', code: 'already_exists' });
  const label = { id: nextId(hub), name, color, description };
  change(hub, { name: 'label', action: 'created', actor, label }, () => hub.labels.push(label));
  return label;
}

export function deleteLabel(hub, actor, label) {
  requireRole(actor, 'write');
  change(hub, { name: 'label', action: 'deleted', actor, label }, () => {
    hub.labels = hub.labels.filter((other) => other !== label);
    for (const issue of hub.issues.values()) {
      issue.labels = issue.labels.filter((other) => other !== label);
      issue.timeline = issue.timeline.filter((item) => item.label !== label);
    }
  });
}

export function addLabels(hub, actor, issue, names) {
  requireRole(actor, 'triage');
  for (const name of names) attachLabel(hub, actor, issue, name);
}

/** Asks for no role, as an issue template does not. An unknown label is created, grey and without a description. */
export function attachLabel(hub, actor, issue, name) {
  const label = findLabel(hub, name) ?? createLabel(hub, actor, { name });
  if (issue.labels.includes(label)) return;
  if (issue.labels.length >= 100) throw invalid('Issue', { field: 'labels', message: 'too many labels' });
  change(hub, { name: eventName(issue), action: 'labeled', actor, issue, label }, () => {
    issue.labels.push(label);
    addToTimeline(hub, issue, 'LabeledEvent', actor, { label });
  });
}

export function removeLabel(hub, actor, issue, name) {
  requireRole(actor, 'triage');
  const label = findLabel(hub, name);
  if (!issue.labels.includes(label)) throw new Refusal(404, 'Label does not exist');
  change(hub, { name: eventName(issue), action: 'unlabeled', actor, issue, label }, () => {
    issue.labels = issue.labels.filter((other) => other !== label);
    addToTimeline(hub, issue, 'UnlabeledEvent', actor, { label });
  });
}
