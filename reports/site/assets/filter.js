// Shows only the claims of one verdict, and only the places that have any.
const buttons = document.querySelectorAll("#filter button");
for (const button of buttons) {
  button.addEventListener("click", () => {
    const wanted = button.dataset.verdict;
    for (const other of buttons) other.setAttribute("aria-pressed", other === button);
    for (const place of document.querySelectorAll(".place")) {
      const claims = [...place.querySelectorAll(".claim")];
      for (const claim of claims) claim.hidden = wanted !== "" && claim.dataset.verdict !== wanted;
      const shown = claims.filter((claim) => !claim.hidden).length;
      place.hidden = shown === 0;
      place.open = shown <= 8 || wanted === "refuted";
    }
  });
}
