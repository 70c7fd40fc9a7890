// Joins the controls, a source and a stream. A reader's text is only ever set as textContent.
"use strict";

const byId = id => document.getElementById(id);
const form = byId("controls"), fields = form.elements;
const rounded = value => Number(value.toPrecision(3));

let source, rateIsTyped;
let work; // the stream and its buffers; without it, the next frame starts afresh
let requests = 0; // The latest choice of source wins, however long the camera takes to answer.

function write(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text; // or it would be read aloud again
}

// Settings

function readSettings() {
  const value = name => fields[name].valueAsNumber;
  const [fps, alpha, nu, percentile] = ["fps", "alpha", "nu", "percentile"].map(value);
  return { fps, band: [value("low"), value("high")], alpha, nu, percentile };
}

/** Say why the settings cannot work, if so. */
function objection({ fps, band: [low, high] }) {
  const unfit = form.querySelector("[type=number]:invalid");
  if (unfit) return `${unfit.labels[0].textContent} must be a number from ${unfit.min} to ${unfit.max}.`;
  if (low >= high) return "The band's low edge must be below its high edge.";
  if (high < fps / 2) return "";
  return `At ${fps} frames a second the band must end below ${fps / 2} Hz, half the rate. `
    + "Lower the band or, if the video was shot faster than it plays, correct the capture rate.";
}

/** Give EVM the gain that FrAM has at a fully reliable pixel, in the middle of the band. */
function evmGain({ fps, band: [low, high], alpha, nu }) {
  const omega = 2 * Math.PI * Math.sqrt(low * high) / fps;
  const response = wave => weights(nu).reduce((sum, w, lag) => sum + w * wave(omega * lag), 0);
  return alpha * Math.hypot(response(Math.cos), response(Math.sin));
}

/** Move each slider to its number. The band's are logarithmic, and end near half the rate. */
function placeSliders() {
  const fps = fields.fps.valueAsNumber || SCENE.fps;
  for (const slider of form.querySelectorAll("[type=range]")) {
    const value = fields[slider.dataset.for].valueAsNumber, isBand = "log" in slider.dataset;
    if (isBand) [slider.min, slider.max] = [Math.log(fps / 300), Math.log(0.49 * fps)];
    slider.value = isBand ? Math.log(value) : value;
  }
}

form.oninput = ({ target }) => {
  if (target === fields.fps) rateIsTyped = true;
  if (target.type !== "range") return placeSliders();
  const value = target.valueAsNumber;
  fields[target.dataset.for].value = rounded("log" in target.dataset ? Math.exp(value) : value);
};
form.onsubmit = event => event.preventDefault();

// Pictures

function luminance({ data }, grey) {
  for (let i = 0; i < grey.length; i++) {
    grey[i] = (0.299 * data[4 * i] + 0.587 * data[4 * i + 1] + 0.114 * data[4 * i + 2]) / 255;
  }
}

/** Add the change in grey to each of the frame's colours. */
function recoloured({ data }, magnified) {
  const { grey, picture } = work, out = picture.data;
  for (let i = 0; i < out.length; i += 4) {
    const change = 255 * (magnified[i >> 2] - grey[i >> 2]);
    out[i] = data[i] + change;
    out[i + 1] = data[i + 1] + change;
    out[i + 2] = data[i + 2] + change;
  }
  return picture;
}

function inGrey(values) {
  const out = work.picture.data;
  for (let i = 0; i < out.length; i += 4) out[i] = out[i + 1] = out[i + 2] = 255 * values[i >> 2];
  return work.picture;
}

function paint(id, picture, label) {
  const canvas = byId(id), { width, height } = picture;
  if (canvas.width !== width || canvas.height !== height) {
    Object.assign(canvas, { width, height });
    byId("panels").style.setProperty("--shape", width / height);
  }
  canvas.getContext("2d").putImageData(picture, 0, 0);
  write(`${id}-label`, label);
}

/** Show the source's name, rate and losses. Tell whether its frames can be magnified. */
function describe({ width, height }) {
  write("about", `${source.name}. ${width}×${height} pixels.`);
  const leftToUs = !rateIsTyped && document.activeElement !== fields.fps;
  if (leftToUs && source.rate && fields.fps.valueAsNumber !== rounded(source.rate)) {
    fields.fps.value = rounded(source.rate);
    placeSliders();
  }
  const obstacle = source.rate ? objection(readSettings()) : "Measuring the frame rate…";
  const losses = `${Math.round(100 * source.dropped)}% of the frames are being dropped, which `
    + "distorts the band and adds jerks. Close other programs, or use video with an even rate.";
  write("warning", obstacle || (source.dropped > TOLERATED_LOSS ? losses : ""));
  return !obstacle;
}

/** Magnify one frame, and draw both panels. */
function show(frame) {
  const { width, height } = frame;
  if (!describe(frame)) {
    work = null;
    paint("left", frame, "Input");
    return paint("right", frame, "Not magnified");
  }
  if (work?.picture.width !== width || work.picture.height !== height) {
    const picture = new ImageData(frame.data.slice(), width, height);
    work = { picture, grey: new Float32Array(width * height), stream: new Stream(width, height) };
  }
  const { stream, grey } = work, settings = readSettings(), gain = evmGain(settings);
  luminance(frame, grey);
  paint("right", recoloured(frame, stream.push(grey, settings)), "FrAM");

  const evm = (finestGain, name) => [
    recoloured(frame, stream.evm([finestGain, gain, gain, gain])),
    `EVM, ${name}: α = ${rounded(gain)}`,
  ];
  const views = {
    input: () => [frame, "Input"],
    evm: () => evm(gain, "the paper's baseline"),
    fair: () => evm(0, "finest band off"),
    mask: () => [inGrey(stream.mask()), "Reliability: white gets the full gain"],
  };
  paint("left", ...views[fields.beside.value]());
}

// Sources

function setPaused(paused) {
  source.pause(paused);
  write("pause", paused ? "Play" : "Pause");
}

function use(kind, make) {
  requests++;
  source?.close();
  [source, work, rateIsTyped] = [make(), null, false];
  for (const id of ["scene", "file", "camera"]) byId(id).ariaPressed = id === kind;
  write("failure", "");
  setPaused(false);
}

function useScene() {
  use("scene", () => new SceneSource());
}

function useVideo(kind, input) {
  if (!input) return;
  if (!HTMLVideoElement.prototype.requestVideoFrameCallback) {
    return write("failure", "This browser cannot hand over a video's frames. Use a newer one.");
  }
  const restart = () => (work = null);
  const fail = sentence => (useScene(), write("failure", sentence));
  use(kind, () => new VideoSource(input, { restart, fail }));
}

async function useCamera() {
  const request = ++requests;
  try {
    const video = { width: 640, height: 360, frameRate: MAX_PACE };
    const camera = await navigator.mediaDevices.getUserMedia({ video });
    if (request === requests) useVideo("camera", camera);
    if (source.video?.srcObject !== camera) camera.getTracks().forEach(track => track.stop());
  } catch (error) {
    const sentences = {
      NotAllowedError: "The camera was refused. Allow it in the browser's settings for this page, and try again.",
      NotFoundError: "No camera was found. Connect one, or open a video file.",
      TypeError: "Browsers offer the camera only to a page opened over https, or from a file.",
    };
    write("failure", sentences[error.name] ?? "The camera could not be started. Close any program that is using it.");
  }
}

byId("scene").onclick = useScene;
byId("camera").onclick = useCamera;
byId("file").onclick = () => byId("chooser").click();
byId("chooser").onchange = ({ target }) => {
  useVideo("file", target.files[0]);
  target.value = ""; // so that the same file can be chosen again
};
byId("pause").onclick = ({ target }) => setPaused(target.textContent === "Pause");
document.ondragover = event => event.preventDefault();
document.ondrop = event => {
  event.preventDefault();
  useVideo("file", event.dataTransfer.files[0]);
};
placeSliders();
useScene();
