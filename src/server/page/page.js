// Keeps the parts of a page that are marked data-live up to date. The pages work without it.
"use strict";

const FOCUSABLE = "a, button, summary, [tabindex]";
// Each part as the server last sent it. The reader may have changed it since, by opening a summary.
const sent = new Map([...document.querySelectorAll("[data-live]")].map((part) => [part.id, part.innerHTML]));

// What a control does, so that the same one can be found after a swap.
function purpose(control) {
  const form = control.form;
  const target = form ? form.action + new URLSearchParams(new FormData(form)) : control.href;
  return [control.tagName, target ?? control.ariaLabel ?? control.textContent].join();
}

function swap(part, fresh) {
  if (sent.get(part.id) === fresh.innerHTML) return;
  // Held changes are never exchanged for others under a reader who may be about to approve.
  if (part.dataset.version && fresh.dataset.version && part.dataset.version !== fresh.dataset.version) {
    part.querySelector("[data-stale]").hidden = false;
    return;
  }
  const selection = getSelection();
  if (!selection.isCollapsed && selection.containsNode(part, true) && part.id !== "status") return;

  const focused = part.contains(document.activeElement) && purpose(document.activeElement);
  const opened = [...part.querySelectorAll("details[open]")].map((own) => own.id);
  const scrolled = part.querySelector(".long")?.scrollTop;
  sent.set(part.id, fresh.innerHTML);
  part.replaceChildren(...fresh.childNodes);
  part.toggleAttribute("data-live", fresh.hasAttribute("data-live"));
  part.dataset.version = fresh.dataset.version ?? "";
  opened.forEach((id) => document.getElementById(id)?.setAttribute("open", ""));
  part.querySelector(".long")?.scrollTo(0, scrolled ?? 0);
  if (focused) {
    // If that control is gone, the focus stays in its part, and on nothing that a key would set off.
    const same = [...part.querySelectorAll(FOCUSABLE)].find((own) => purpose(own) === focused);
    if (!same) part.tabIndex = -1;
    (same ?? part).focus({ preventScroll: true });
  }
}

// A swap between the press and the release of a button would swallow the click.
let isPressed = false;
for (const name of ["pointerdown", "pointerup", "pointercancel", "contextmenu"]) {
  addEventListener(name, () => (isPressed = name === "pointerdown"), true);
}

async function refresh() {
  if (!document.querySelector("main [data-live]")) return;
  let reply, page;
  try {
    reply = await fetch(location.href, { signal: AbortSignal.timeout(15000) });
    if (reply.ok) page = new DOMParser().parseFromString(await reply.text(), "text/html");
  } catch {
    // The notice below says so.
  }
  document.getElementById("offline").hidden = Boolean(page);
  document.body.classList.toggle("offline", !page);
  document.title = page ? page.title : "No answer · shelfsync";
  if (page && !isPressed) {
    for (const part of document.querySelectorAll("[data-live]")) {
      const fresh = page.getElementById(part.id);
      if (fresh) swap(part, fresh);
    }
  }
  // After a sign-in has run out, asking again would bring up the browser's prompt each time.
  if (reply?.status !== 401) schedule();
}

let timer;
function schedule() {
  const isBusy = document.querySelector("progress, #done");
  clearTimeout(timer);
  timer = setTimeout(refresh, document.hidden ? 30000 : isBusy ? 1000 : 3000);
}
document.addEventListener("visibilitychange", () => document.hidden || refresh());

const confirmation = document.getElementById("done");
if (confirmation) {
  history.replaceState(null, "", location.pathname);
  setTimeout(() => confirmation.remove(), 6000);
}
schedule();
