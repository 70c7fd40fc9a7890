// Where frames come from. Each source hands them to the page's `show` as ImageData, and has a
// `name`, a `rate` in frames per second, the share of frames `dropped`, and `pause` and `close`.
"use strict";

const MAX_PIXELS = 640 * 360;
const MAX_PACE = 30; // frames shown per second: a faster file plays in slow motion
const MIN_PACE = 6;
const CHECK_INTERVAL = 15; // frames between readings of the clock
const MIN_SIDE = 2 ** LEVELS; // pixels
const TOLERATED_LOSS = 0.05; // as a share of the frames

class SceneSource {
  name = "A generated scene that moves by about a tenth of a pixel, once a second";
  rate = SCENE.fps;
  dropped = 0; // On a slow computer it merely plays more slowly.

  constructor() {
    const film = sceneCamera();
    let due = 0;
    const tick = now => {
      this.request = requestAnimationFrame(tick);
      if (this.paused || now < due) return;
      due = Math.max(due + 1000 / this.rate, now);
      show(film());
    };
    this.request = requestAnimationFrame(tick);
  }

  pause(paused) {
    this.paused = paused;
  }

  close() {
    cancelAnimationFrame(this.request);
  }
}

/** Finds a video's rate, which browsers do not tell, and its lost frames, from their times. */
class FrameClock {
  steps = [];

  /** Note a frame's time in seconds, and the browser's count. Tell whether it follows the last. */
  tick(time, count) {
    const seconds = time - this.time, frames = count - this.count;
    [this.time, this.count] = [time, count];
    const follows = seconds >= 0 && seconds < 5; // not so when a file loops, or a tab was hidden
    if (follows && seconds > 0) this.steps = [...this.steps.slice(-89), { seconds, frames }];
    return follows;
  }

  /** Frames per second. Lost frames only lengthen steps, so the short steps are believed. */
  get rate() {
    const gaps = this.steps.map(step => step.seconds / step.frames).sort((a, b) => a - b);
    const regular = gaps.filter(gap => gap < 1.6 * gaps[gaps.length >> 2]);
    return regular.length / regular.reduce((sum, gap) => sum + gap, 0);
  }

  /** Give the share of frames that were lost over the latest `count` steps. */
  loss(count) {
    const steps = this.steps.slice(-count);
    const seconds = steps.reduce((sum, step) => sum + step.seconds, 0);
    return Math.max(0, 1 - steps.length / (seconds * this.rate));
  }
}

/** A File, or a camera's MediaStream. `restart` marks a jump in time; `fail` takes a sentence. */
class VideoSource {
  video = Object.assign(document.createElement("video"), { muted: true, loop: true, playsInline: true });
  pen = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
  clock = new FrameClock();
  pace = MAX_PACE;
  shown = 0;
  dropped = 0;

  constructor(input, { restart, fail }) {
    const { video } = this;
    this.live = input instanceof MediaStream;
    this.name = this.live ? "Your camera" : input.name;
    video.onerror = () => fail(`This browser cannot play ${this.name}. Convert it to H.264 in MP4, `
      + "or use the command fram magnify, which reads many more formats.");
    video.onloadeddata = () => {
      if (!video.videoWidth) video.onerror(); // only its sound can be played
      else if (Math.min(...this.size) < MIN_SIDE) fail(`${this.name} is too small: each side needs ${MIN_SIDE} pixels.`);
    };
    if (this.live) {
      video.srcObject = input;
      input.getTracks()[0].onended = () => fail("The camera has stopped. Reconnect it, and choose it again.");
    } else {
      video.src = URL.createObjectURL(input);
      video.playbackRate = 0.25; // until its rate is known
    }

    const take = (now, { mediaTime, captureTime = now, presentedFrames }) => {
      this.request = video.requestVideoFrameCallback(take);
      if (!this.clock.tick(this.live ? captureTime / 1000 : mediaTime, presentedFrames)) restart();
      if (++this.shown % CHECK_INTERVAL === 5) this.keepUp();
      show(this.grab());
    };
    this.request = video.requestVideoFrameCallback(take);
    this.pause(false);
  }

  get size() {
    const { videoWidth, videoHeight } = this.video;
    const scale = Math.min(1, Math.sqrt(MAX_PIXELS / (videoWidth * videoHeight)));
    return [Math.round(scale * videoWidth), Math.round(scale * videoHeight)];
  }

  grab() {
    const { pen } = this, [width, height] = this.size;
    if (pen.canvas.width !== width || pen.canvas.height !== height) Object.assign(pen.canvas, { width, height });
    pen.imageSmoothingQuality = "medium"; // averages the noise of a large frame
    pen.drawImage(this.video, 0, 0, width, height);
    return pen.getImageData(0, 0, width, height);
  }

  /** Read the clock, and play a file no faster than this computer can take every frame. */
  keepUp() {
    const { clock } = this, { rate } = clock, lately = clock.loss(CHECK_INTERVAL);
    if (!rate) return;
    [this.rate, this.dropped] = [rate, clock.loss(4 * CHECK_INTERVAL)];
    const paceChange = lately > TOLERATED_LOSS ? 1 - lately : 1.05;
    this.pace = Math.min(MAX_PACE, Math.max(MIN_PACE, this.pace * paceChange));
    // Browsers refuse to play more slowly than a sixteenth.
    if (!this.live) this.video.playbackRate = Math.min(1, Math.max(1 / 16, this.pace / rate));
  }

  pause(paused) {
    this.clock.time = undefined; // A camera does not wait.
    if (paused) this.video.pause();
    else this.video.play().catch(() => {}); // onerror says why
  }

  close() {
    const { video } = this;
    video.onerror = video.onloadeddata = null;
    video.cancelVideoFrameCallback(this.request);
    video.pause();
    video.srcObject?.getTracks().forEach(track => track.stop());
    URL.revokeObjectURL(video.src);
  }
}
