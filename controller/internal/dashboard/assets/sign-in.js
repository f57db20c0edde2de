// A link may carry a token behind its #, which no server or log ever sees. It must not stay in the tab's history,
// where Back would sign in again, so every page takes it out, whether or not anybody is signed in.
function useToken() {
	if (!location.hash.startsWith("#overhear_")) {
		return;
	}
	const fields = { token: location.hash.slice(1), next: location.pathname + location.search };
	history.replaceState(null, "", fields.next);
	const form = Object.assign(document.createElement("form"), { method: "post", action: "/session", hidden: true });
	for (const [name, value] of Object.entries(fields)) {
		form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
	}
	document.body.append(form);
	form.submit();
}

useToken();
addEventListener("hashchange", useToken);

// A page that the browser has kept may hold a typed token, or belong to a session that has ended.
addEventListener("pageshow", (event) => {
	if (event.persisted) {
		location.reload();
	}
});
