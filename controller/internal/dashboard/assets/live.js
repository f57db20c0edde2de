// Keeps the page fresh by fetching it again, and changing in place only what differs.
// So the focus, a selection, a scroll position and the element under the pointer all stay.
const pauseMS = 1000;
const patienceMS = 10000;
const refreshMS = Number(document.body.dataset.refresh);

addEventListener("submit", (event) => {
	const form = /** @type {HTMLFormElement} */ (event.target);
	if (form.dataset.confirm && !confirm(form.dataset.confirm)) {
		event.preventDefault();
	}
});

/**
 * Nodes of one key stand for the same thing. So one campaign's Cancel never becomes another's.
 * @param {Node} node
 * @returns {string}
 */
function keyOf(node) {
	return node instanceof Element ? `${node.nodeName} ${node.id} ${node.getAttribute("data-key")}` : node.nodeName;
}

/**
 * Replaces only the part that differs, which keeps a selection in the rest.
 * @param {Text} text
 * @param {string} wanted
 */
function updateText(text, wanted) {
	const shorter = Math.min(text.length, wanted.length);
	let head = 0;
	let tail = 0;
	while (head < shorter && text.data[head] === wanted[head]) {
		head++;
	}
	while (head + tail < shorter && text.data.at(-1 - tail) === wanted.at(-1 - tail)) {
		tail++;
	}
	text.replaceData(head, text.length - head - tail, wanted.slice(head, wanted.length - tail));
}

/**
 * @param {Node} node
 * @param {Node} wanted has the same key, and may lose its children
 */
function update(node, wanted) {
	if (node.isEqualNode(wanted)) {
		return;
	}
	if (node instanceof Text) {
		updateText(node, wanted.nodeValue ?? "");
	}
	if (node instanceof Element && wanted instanceof Element) {
		for (const name of new Set([...node.getAttributeNames(), ...wanted.getAttributeNames()])) {
			const value = wanted.getAttribute(name);
			if (value === null) {
				node.removeAttribute(name);
			} else if (value !== node.getAttribute(name)) {
				node.setAttribute(name, value);
			}
		}
		updateChildren(node, wanted);
	}
}

/**
 * @param {Element} parent
 * @param {Element} wanted
 */
function updateChildren(parent, wanted) {
	const spare = Map.groupBy(parent.childNodes, keyOf);
	const children = [...wanted.childNodes].map((child) => {
		const known = spare.get(keyOf(child))?.shift();
		if (known) {
			update(known, child);
		}
		return known ?? child;
	});
	for (const gone of [...spare.values()].flat()) {
		gone.remove();
	}
	let next = parent.firstChild;
	for (const child of children) {
		if (child === next) {
			next = next.nextSibling;
		} else {
			parent.insertBefore(child, next);
		}
	}
}

/**
 * Moving an element takes its focus. If it is gone, the focus goes to its entry, wherever that is now, or else to its section.
 * @param {() => void} change
 */
function keepingFocus(change) {
	const focused = document.activeElement;
	const entry = focused?.closest("[data-entry]")?.id ?? "";
	const section = focused?.closest("section");
	change();
	if (document.activeElement !== focused) {
		const heir = [focused, document.getElementById(entry), section].find((element) => element?.isConnected);
		if (heir instanceof HTMLElement) {
			heir.focus({ preventScroll: true });
		}
	}
}

/** @returns {Promise<void>} */
async function refresh() {
	const reply = await fetch(location.href, { signal: AbortSignal.timeout(patienceMS) });
	if (reply.status === 401) {
		location.reload();
	}
	if (!reply.ok) {
		throw new Error(reply.statusText);
	}
	const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
	for (const selector of ["[data-live]", "#as-of"]) {
		const [part, wanted] = [document.querySelector(selector), fresh.querySelector(selector)];
		if (!part || !wanted) {
			throw new Error("this is not the controller's page");
		}
		keepingFocus(() => update(part, wanted));
	}
}

let due = Date.now() + refreshMS;

/** @returns {Promise<void>} */
async function keepFresh() {
	if (!document.hidden && Date.now() >= due) {
		const answered = await refresh().then(
			() => true,
			() => false,
		);
		document.getElementById("stale")?.toggleAttribute("hidden", answered);
		due = answered ? Date.now() + refreshMS - pauseMS : 0;
	}
	setTimeout(keepFresh, pauseMS);
}

setTimeout(keepFresh, pauseMS);
