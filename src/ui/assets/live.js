// Every page works without this. It brings a page up to date in place, so that scroll position, focus, typed text
// and open folds stay as they are.
const page = document.getElementById('page');
const connection = document.getElementById('connection');
/** The folds that the person has opened or closed. The server decides about the others. */
const chosen = new WeakSet();
let source = null;

function holdsTyping(node) {
  return [...(node.querySelectorAll?.('textarea') ?? [])].some((box) => box.value.trim() !== '');
}

function patch(node, fresh) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== fresh.nodeValue) node.nodeValue = fresh.nodeValue;
    return;
  }
  if (node.isEqualNode(fresh)) return;
  for (const name of new Set([...node.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (value === node.getAttribute(name) || (name === 'open' && chosen.has(node))) continue;
    if (value === null) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
  if (node.nodeName !== 'TEXTAREA') patchChildren(node, fresh);
}

function patchChildren(parent, fresh) {
  const key = (node) => `${node.nodeName}#${node.id ?? ''}`;
  const spare = new Map();
  for (const node of parent.childNodes) spare.get(key(node))?.push(node) ?? spare.set(key(node), [node]);
  const pairs = [...fresh.childNodes].map((wanted) => [spare.get(key(wanted))?.shift(), wanted]);
  for (const node of [...spare.values()].flat()) if (!holdsTyping(node)) node.remove();

  // Moving an element would take its focus and scroll position, so text is moved around it instead.
  let place = parent.firstChild;
  for (const [node, wanted] of pairs) {
    if (node?.nodeType === Node.ELEMENT_NODE)
      while (place && place.nodeType !== Node.ELEMENT_NODE) place = place.nextSibling;
    if (node === place) place = place.nextSibling;
    else parent.insertBefore(node ?? wanted, place);
    if (node) patch(node, wanted);
  }
}

function show({ title, html }) {
  const template = document.createElement('template');
  template.innerHTML = html;
  const focused = document.activeElement;
  const scrolledUp = new Set(logs().filter((log) => log.scrollHeight - log.scrollTop - log.clientHeight > 24));
  patchChildren(page, template.content);
  for (const log of logs()) if (!scrolledUp.has(log)) log.scrollTop = log.scrollHeight;
  if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
  document.title = `${title} · Pullwright`;
}

function logs() {
  return [...page.querySelectorAll('details[open] > .log')];
}

function report(state, text) {
  connection.dataset.state = state;
  connection.textContent = text;
}

// A hidden tab lets go: browsers allow few connections to one server, and nobody is looking.
function connect() {
  source?.close();
  if (document.hidden || !('live' in page.dataset)) return;
  source = new EventSource(location.href);
  source.onopen = () => report('live', 'Live');
  source.onerror = () => report('lost', 'Not connected');
  source.onmessage = ({ data }) => show(JSON.parse(data));
}

document.addEventListener('visibilitychange', connect);
document.addEventListener('click', ({ target }) => {
  // The folds around it too: an agent's output must not close on someone who is reading it.
  for (let fold = target.closest('details'); fold; fold = fold.parentElement.closest('details')) chosen.add(fold);
  const task = document.getElementById(target.closest('a.node')?.getAttribute('href').slice(1));
  if (!task) return;
  task.open = true;
  chosen.add(task);
});
document.addEventListener('keydown', (event) => {
  const search = document.getElementById('search');
  if (event.key !== '/' || !search || event.target.matches('input, textarea, select')) return;
  event.preventDefault();
  search.focus();
});

// A double click must not post twice.
document.addEventListener('submit', (event) => {
  if (event.target.method !== 'post') return;
  if (document.body.classList.contains('sending')) event.preventDefault();
  document.body.classList.add('sending');
  setTimeout(() => document.body.classList.remove('sending'), 15_000);
});
window.addEventListener('pageshow', () => document.body.classList.remove('sending'));

for (const log of logs()) log.scrollTop = log.scrollHeight;
connect();
