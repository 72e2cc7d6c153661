// What the server cannot do: follow a link to a control, take a dropped file, and say it is gone.

addEventListener("click", (event) => {
  const link = event.target.closest("[data-goto]");
  if (!link) return;
  event.preventDefault();
  const place = document.querySelector(`[data-key="${link.dataset.goto}"]`);
  if (!place) return;
  const step = place.closest(".tab-pane").dataset.value;
  document.querySelector(`#step [data-value="${step}"]`).click();
  const fold = place.closest("details");
  if (fold) fold.open = true;
  place.querySelector("input, select")?.focus();
});

// This runs before Shiny's own listener, which would send the file.
addEventListener("change", (event) => {
  const input = event.target;
  if (input.type !== "file") return;
  const tooLarge = [...input.files].some((file) => file.size > Number(input.dataset.limit));
  input.parentElement.querySelector(".too-large").hidden = !tooLarge;
  if (tooLarge) {
    event.stopPropagation();
    input.value = "";
  }
}, true);

const hasFiles = (event) => event.dataTransfer.types.includes("Files");
const dragging = (on) => document.body.classList.toggle("dragging", on);

addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  dragging(true);
});
addEventListener("dragleave", () => dragging(false));
addEventListener("drop", (event) => {
  dragging(false);
  if (!hasFiles(event)) return;
  event.preventDefault();
  const place = event.target.closest?.("[data-key]");
  const input = place?.querySelector("input[type=file]") ?? document.getElementById("file");
  input.files = event.dataTransfer.files;
  input.dispatchEvent(new Event("change", { bubbles: true }));
});

$(document).on("shiny:disconnected", () => {
  document.getElementById("lost").hidden = false;
});
