// Fetch the page again, and replace the parts that are marked `data-refresh`.

const INTERVAL_MS = 10_000;

export async function get(address) {
  const answer = await fetch(address, { signal: AbortSignal.timeout(INTERVAL_MS) });
  if (!answer.ok) throw new Error(`${address} answered ${answer.status}`);
  return answer;
}

function replaceParts(page) {
  for (const part of document.querySelectorAll("[data-refresh]")) {
    const fresh = page.getElementById(part.id);
    for (const { id } of part.querySelectorAll("details[open]")) {
      page.getElementById(id)?.setAttribute("open", "");
    }
    if (fresh.innerHTML === part.innerHTML) continue;
    // Keep the keyboard's place, and how far each table is scrolled.
    const focused = part.contains(document.activeElement) && document.activeElement.href;
    const scrolled = [...part.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
    part.replaceChildren(...fresh.childNodes);
    part.querySelectorAll(".scroll").forEach((box, i) => (box.scrollLeft = scrolled[i] ?? 0));
    [...part.querySelectorAll("a")].find((a) => a.href === focused)?.focus({ preventScroll: true });
  }
}

// `afterwards` is called after each refresh. A page that is not visible is not refreshed.
export function keepFresh(afterwards) {
  async function refresh() {
    if (document.hidden) return;
    const offline = document.getElementById("offline");
    try {
      const text = await (await get(location.pathname)).text();
      replaceParts(new DOMParser().parseFromString(text, "text/html"));
      await afterwards();
      offline.hidden = true;
    } catch {
      offline.hidden = false;
    }
  }
  setInterval(refresh, INTERVAL_MS);
  document.addEventListener("visibilitychange", refresh);
}
