// Brings the page up to date in place, and ages it by the browser's own clock for as long as that fails.
const every = 1000 * document.body.dataset.refreshEvery;
const main = document.querySelector("main");
const notice = document.getElementById("lost");
const FAULTS = {
  401: "alertbot no longer takes this token. Reload the page to give the new one.",
  403: "alertbot no longer serves the page under this name.",
  404: "The page has been turned off.",
  503: "alertbot answers, but cannot show the page. See its log.",
};
const NO_ANSWER = "alertbot does not answer.";
// By each chart's id, the id of the day that was tapped.
const picked = new Map();
let title = document.title;
let shownAt = Date.now();
let fault = "";
let request = null;

async function refresh() {
  if (request || document.hidden) return;
  request = new AbortController();
  const asked = Date.now();
  const limit = setTimeout(() => request.abort(), every);
  try {
    // Not location.href, which fetch refuses if it holds a password.
    const address = location.origin + location.pathname + location.search;
    const reply = await fetch(address, { signal: request.signal, headers: { "X-Refresh": "1" } });
    if (reply.ok) {
      const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
      keepingThePlace(() => update(fresh));
      shownAt = asked;
    }
    fault = reply.ok ? "" : FAULTS[reply.status] ?? NO_ANSWER;
  } catch {
    fault = NO_ANSWER;
  }
  clearTimeout(limit);
  request = null;
  showAge();
}

function update(fresh) {
  const selection = getSelection();
  const isSelected = (node) =>
    node.nodeType === Node.TEXT_NODE && !selection.isCollapsed && selection.containsNode(node, true);
  Idiomorph.morph(main, fresh.querySelector("main"), {
    callbacks: {
      beforeNodeMorphed: (node) => !(isSelected(node) && node.parentElement.closest("#alerts, #orders, #days")),
      beforeAttributeUpdated: (name) => name !== "open",
      // An alert that is being read stays, though newer ones have pushed it off the list.
      beforeNodeRemoved: (node) => !node.matches?.("#alerts details[open]"),
    },
  });
  title = fresh.title;
  showPicked();
}

function keepingThePlace(change) {
  const middle = document.elementFromPoint(innerWidth / 2, innerHeight / 2);
  const selected = getSelection().isCollapsed ? null : getSelection().anchorNode.parentElement;
  const anchor = [selected, document.activeElement, middle]
    .map((element) => element?.closest("main [id]"))
    .find((element) => element && isInView(element));
  const before = anchor?.getBoundingClientRect().top;
  change();
  // At the very top, a new warning is to be seen and not scrolled past.
  if (anchor?.isConnected && scrollY) scrollBy(0, anchor.getBoundingClientRect().top - before);
}

function isInView(element) {
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

function showAge() {
  const elapsed = Math.abs(Date.now() - shownAt);
  for (const each of main.querySelectorAll("[data-age]")) {
    write(each, ago(Number(each.dataset.age) + elapsed / 1000));
  }
  const isOld = Boolean(fault) || elapsed > 1.5 * every;
  write(notice, `${fault || "Waiting for alertbot."} This is how things stood ${ago(elapsed / 1000)}.`);
  document.body.classList.toggle("lost", isOld);
  document.title = isOld ? "Out of date · alertbot" : title;
}

function ago(seconds) {
  const [unit, size] = [["d", 86400], ["h", 3600], ["min", 60]].find(([, size]) => seconds >= size) ?? ["s", 1];
  return `${Math.floor(seconds / size)} ${unit} ago`;
}

function pick(event) {
  const day = event.target.closest?.("[data-says]");
  if (!day) return;
  picked.set(day.closest("figure").id, day.id);
  showPicked();
}

function showPicked() {
  for (const day of main.querySelectorAll("[data-says]")) {
    const figure = day.closest("figure");
    const isPicked = picked.get(figure.id) === day.id;
    day.classList.toggle("picked", isPicked);
    if (isPicked) write(figure.querySelector("output"), day.dataset.says);
  }
}

function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function wake() {
  showAge();
  refresh();
}

setInterval(refresh, every);
setInterval(showAge, 1000);
document.addEventListener("visibilitychange", wake);
addEventListener("pageshow", (event) => event.persisted && wake());
document.addEventListener("click", pick);
document.addEventListener("focusin", pick);
