// Unpacking what the page carries: Plotly's script, and the blocks of data from charts/live.py.

const PAGE_READ = new Promise((resolve) => document.addEventListener("DOMContentLoaded", resolve));

// The page's security policy lists the script's hash, so nothing else could run this way.
async function loadPlotly() {
  const script = new TextDecoder().decode(await inflated(atob(document.getElementById("plotly").textContent)));
  document.head.append(element("script", {}, script));
}

async function readBlock(section, place) {
  if (place >= 2) await PAGE_READ; // these come after the scripts
  const block = document.getElementById(`${section.dataset.blocks}-${place}`);
  return unpacked(JSON.parse(block.textContent));
}

async function unpacked(value) {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return Promise.all(value.map(unpacked));
  if ("packed" in value) return numbersOf(value);
  const values = await unpacked(Object.values(value));
  return Object.fromEntries(Object.keys(value).map((name, place) => [name, values[place]]));
}

async function numbersOf({ packed, width }) {
  const planes = await inflated(atob(packed));
  const count = planes.length / width;
  const numbers = new Float64Array(count);
  const bytes = new DataView(new ArrayBuffer(8));
  for (let place = 0; place < count; place++) {
    for (let plane = 0; plane < width; plane++) bytes.setUint8(plane, planes[plane * count + place]);
    const number = bytes.getFloat64(0);
    numbers[place] = Number.isFinite(number) ? number : NaN;
  }
  return numbers;
}

async function inflated(text) {
  const bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place++) bytes[place] = text.charCodeAt(place);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// The first bar at or after a time, or the number of bars if there is none.
function barFrom(times, time) {
  let low = 0;
  let high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The last bar at or before a time, or the first bar.
function barUpTo(times, time) {
  return Math.max(0, barFrom(times, time + 1) - 1);
}
