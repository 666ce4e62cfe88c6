// Swaps in a new rendering, so that the reader keeps their place. If none comes, the page says that it is old.
const every = 1000 * document.body.dataset.refreshEvery;
let busy = false;

async function refresh() {
  if (busy || document.hidden) return;
  busy = true;
  try {
    // Not location.href, which fetch refuses if it holds a password.
    const address = location.origin + location.pathname + location.search;
    const reply = await fetch(address, { signal: AbortSignal.timeout(2 * every) });
    if (!reply.ok) throw new Error(reply.statusText);
    const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
    for (const opened of document.querySelectorAll("details[open]")) {
      fresh.getElementById(opened.id)?.setAttribute("open", "");
    }
    document.querySelector("main").replaceWith(fresh.querySelector("main"));
    document.title = fresh.title;
    document.body.classList.remove("lost");
  } catch {
    document.title = "No answer · alertbot";
    document.body.classList.add("lost");
  }
  busy = false;
}

setInterval(refresh, every);
document.addEventListener("visibilitychange", refresh);
