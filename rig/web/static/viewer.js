// Shows one frame at full size, with zoom, a scale bar and a ruler.

const ZOOM_STEP = 1.5;
const MOST_ZOOM = 16;
const LONGEST_BAR_PX = 160;
const BARS_MM = [100, 50, 20, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0.05];

const dialog = document.getElementById("viewer");
const [pane, picture, overlay, form] = [".pane", "img", "svg", "form"].map((x) => dialog.querySelector(x));
const plain = document.getElementById("plain");
// Scales that a person has set from the pitch, for pictures that were recorded without one.
const ownScales = new Map();
// The row of welds in each picture, in radians from level, where a person has marked it.
const ownRows = new Map();
let frame;
let zoom = 1;
let points = [];

const shown = () => (plain.checked ? frame.original : frame.annotated);
const scaleKey = () => `${frame.camera} ${plain.checked}`;
const pxPerMm = () => ownScales.get(scaleKey()) ?? shown().px_per_mm;
const linePx = () => (points[1] ? points[1].map((px, axis) => px - points[0][axis]) : [0, 0]);
const lengthPx = () => Math.hypot(...linePx());
const fittingZoom = () =>
  Math.min(pane.clientWidth / picture.naturalWidth, pane.clientHeight / picture.naturalHeight);

export async function openFrame(chosen, title, withoutMarkings) {
  frame = chosen;
  plain.checked = withoutMarkings;
  dialog.querySelector("h2").textContent = `${frame.camera}: ${title}`;
  // No weld is chosen beforehand, so that none is recorded by oversight.
  const welds = frame.welds.map((weld) => new Option(weld));
  form?.elements.weld.replaceChildren(...(welds.length > 1 ? [new Option(), ...welds] : welds));
  dialog.showModal();
  await load();
  setZoom(Math.max(1, fittingZoom()));
}

async function load() {
  picture.src = shown().url;
  await picture.decode().catch(() => {}); // A missing frame shows as one.
  overlay.setAttribute("viewBox", `0 0 ${picture.naturalWidth} ${picture.naturalHeight}`);
  // The two pictures need not coincide, so a line drawn on one does not carry over.
  setPoints([]);
}

// What is under the given place on the screen stays there.
function setZoom(wanted, at) {
  if (!picture.naturalWidth) return;
  const view = pane.getBoundingClientRect();
  const [x, y] = at ?? [view.left + view.width / 2, view.top + view.height / 2];
  const [left, top] = inPicture(x, y);
  zoom = Math.min(Math.max(wanted, Math.min(1, fittingZoom())), MOST_ZOOM);
  picture.style.width = `${picture.naturalWidth * zoom}px`;
  const box = picture.getBoundingClientRect();
  pane.scrollBy(box.left + left * zoom - x, box.top + top * zoom - y);
  drawScale();
}

function inPicture(x, y) {
  const box = picture.getBoundingClientRect();
  return [x - box.left, y - box.top].map((px) => (px * picture.naturalWidth) / box.width);
}

function drawScale() {
  const [bar, label] = dialog.querySelector(".scale").children;
  const screenPxPerMm = pxPerMm() * zoom;
  const barMm = BARS_MM.find((mm) => mm * screenPxPerMm <= LONGEST_BAR_PX) ?? BARS_MM.at(-1);
  bar.style.width = `${barMm * screenPxPerMm}px`;
  label.textContent = `${screenPxPerMm ? `${barMm} mm` : "No scale"} · ${Math.round(100 * zoom)} %`;
}

// The record does not say how the row lies, so it is level or upright unless someone knows better.
function row() {
  if (ownRows.has(scaleKey())) return [ownRows.get(scaleKey()), "as you marked it"];
  if (frame.row_angle_deg !== null) return [(frame.row_angle_deg * Math.PI) / 180, "as the bench file gives it"];
  const [across, down] = linePx().map(Math.abs);
  return across >= down ? [0, "taken as level"] : [Math.PI / 2, "taken as upright"];
}

function markRow() {
  const [across, down] = linePx();
  ownRows.set(scaleKey(), Math.atan2(down, across));
  setPoints([]);
}

function setPoints(drawn) {
  points = drawn;
  overlay.querySelector("polyline").setAttribute("points", points.join(" "));
  overlay.querySelector("path").setAttribute("d", points.map((point) => `M${point}h0`).join(""));
  const isLine = lengthPx() > 0;
  const [[across, down], [angle, known]] = [linePx(), row()];
  const spanPx = Math.abs(across * Math.cos(angle) + down * Math.sin(angle));
  const lengthMm = isLine && pxPerMm() ? (spanPx / pxPerMm()).toFixed(1) : "";
  const advice = pxPerMm()
    ? "Mark two points. A crack's length is its extent along the row of welds, from tip to tip."
    : "This picture has no scale. To give it one, mark the centres of two neighbouring welds.";
  const found = `The line spans ${lengthMm} mm along the row of welds (${known}).`;
  document.getElementById("ruled").value = lengthMm ? found : advice;
  document.getElementById("mark-row").hidden = !lengthMm;
  document.getElementById("calibrate")?.toggleAttribute("hidden", !isLine || !!shown().px_per_mm);
  if (form) {
    form.elements.frame.value = shown().path;
    form.elements.points_px.value = JSON.stringify(points);
    form.elements.length_mm.value = lengthMm;
  }
  drawScale();
}

plain.addEventListener("change", load);
form?.addEventListener("done", () => {
  form.elements.weld.selectedIndex = 0;
  setPoints([]);
});
pane.addEventListener("wheel", (event) => {
  if (!event.ctrlKey) return;
  event.preventDefault();
  setZoom(zoom * ZOOM_STEP ** -Math.sign(event.deltaY), [event.clientX, event.clientY]);
});
dialog.addEventListener("click", ({ target, clientX, clientY }) => {
  if (target === picture) {
    const point = inPicture(clientX, clientY).map((px) => Number(px.toFixed(2)));
    setPoints(points.length === 1 ? [points[0], point] : [point]);
  } else if (target.dataset.zoom) {
    setZoom({ in: zoom * ZOOM_STEP, out: zoom / ZOOM_STEP, fit: fittingZoom() }[target.dataset.zoom]);
  } else if (target.id === "calibrate") {
    ownScales.set(scaleKey(), lengthPx() / Number(dialog.dataset.pitchMm));
    markRow();
  } else if (target.id === "mark-row") {
    markRow();
  }
});
