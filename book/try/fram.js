// The paper's causal FrAM, as in fram_core/paper/causal.py. Numbers in brackets are its equations.
// An image is { width, height, data }, with grey levels from 0 to 1 in a Float32Array, row by row.
"use strict";

const AMPLITUDE_KEPT = 0.9; // from frame to frame: the paper's tau
const REFRESH_INTERVAL = 8; // frames between refreshes of the threshold
const THRESHOLD_KEPT = 0.7; // from refresh to refresh
const LEVELS = 4; // bands of the Laplacian pyramid
const MEMORY = 8; // past frames K in the fractional sum
const EPSILON = 1e-8; // keeps a blank band from giving a reliability of 0 / 0

function blank(width, height) {
  return { width, height, data: new Float32Array(width * height) };
}

/** Reflect an index about the ends of a row of `length`, as OpenCV does. */
function mirror(index, length) {
  if (index < 0) return Math.min(-index, length - 1);
  return index < length ? index : Math.max(2 * length - 2 - index, 0);
}

/** Blur `fine` with [1 4 6 4 1] / 16, and put every other pixel in `coarse`: OpenCV's pyrDown. */
function reduce(fine, coarse) {
  const { width, height, data } = fine;
  const row = new Float32Array(width);
  for (let y = 0; y < coarse.height; y++) {
    const [a, b, c, d, e] = [-2, -1, 0, 1, 2].map(step => mirror(2 * y + step, height) * width);
    for (let x = 0; x < width; x++) {
      row[x] = data[a + x] + data[e + x] + 4 * (data[b + x] + data[d + x]) + 6 * data[c + x];
    }
    for (let x = 0, i = y * coarse.width; x < width; x += 2, i++) {
      const near = row[mirror(x - 1, width)] + row[mirror(x + 1, width)];
      const far = row[mirror(x - 2, width)] + row[mirror(x + 2, width)];
      coarse.data[i] = (far + 4 * near + 6 * row[x]) / 256;
    }
  }
}

/** Interpolate `coarse` as OpenCV's pyrUp does, and add `sign` times the result to `fine`. */
function addExpanded(coarse, fine, sign) {
  const { width, height, data } = coarse;
  const row = new Float32Array(width), out = fine.data;
  for (let y = 0; y < fine.height; y++) {
    const above = mirror((y >> 1) - 1, height) * width, here = (y >> 1) * width;
    const below = Math.min((y >> 1) + 1, height - 1) * width;
    const [a, b, c] = y % 2 ? [0, 4, 4] : [1, 6, 1];
    for (let x = 0; x < width; x++) {
      row[x] = (a * data[above + x] + b * data[here + x] + c * data[below + x]) * sign / 64;
    }
    for (let x = 0, i = y * fine.width; x < width; x++, i += 2) {
      const next = row[Math.min(x + 1, width - 1)];
      out[i] += row[mirror(x - 1, width)] + 6 * row[x] + next;
      if (2 * x + 1 < fine.width) out[i + 1] += 4 * (row[x] + next);
    }
  }
}

/** Add the levels of a pyramid up, in place. The coarsest is left as it is. */
function collapse(pyramid) {
  for (let n = pyramid.length - 1; n > 0; n--) addExpanded(pyramid[n], pyramid[n - 1], 1);
  return pyramid[0].data;
}

/** Design the Butterworth band-pass, whose numerator is (b0, 0, -b0). */
function biquad(fps, band) {
  const [low, high] = band.map(edge => Math.tan(Math.PI * edge / fps));
  const width = high - low, centre = low * high, a0 = 1 + width + centre;
  return { b0: width / a0, a1: 2 * (centre - 1) / a0, a2: (1 - width + centre) / a0 };
}

/** Give the Grünwald–Letnikov weight of each lag, from 0 to K. */
function weights(nu) {
  const w = [1];
  for (let k = 1; k <= MEMORY; k++) w.push(w[k - 1] * (k - 1 - nu) / k);
  return w;
}

/** Give NumPy's percentile, by Hoare's selection: sorting would take longer than a frame. */
function percentileOf(data, percent) {
  const values = data.slice(), place = (values.length - 1) * percent / 100, rank = Math.floor(place);
  for (let left = 0, right = values.length - 1; left < right; ) {
    const pivot = values[rank];
    let i = left, j = right;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const held = values[i];
      values[i++] = values[j];
      values[j--] = held;
    }
    if (j < rank) left = i;
    if (i > rank) right = j;
  }
  let next = values.at(-1);
  for (let i = rank + 1; i < values.length; i++) next = Math.min(next, values[i]);
  return values[rank] + (place - rank) * (next - values[rank]);
}

/** What a stream remembers of one band. It starts as if the `first` had always been there. */
class BandState {
  constructor(first) {
    const zeros = () => new Float32Array(first.data.length);
    [this.x1, this.x2] = [first.data.slice(), first.data.slice()]; // the last two inputs
    this.outputs = Array.from({ length: MEMORY + 1 }, zeros); // of the band-pass, latest first
    this.strength = zeros(); // the moving average of the amplitude
    this.rho = zeros(); // the reliability
    this.sigma = 0;
  }

  /** Filter the band's next frame in time. */
  bandpass({ data }, { b0, a1, a2 }) {
    this.outputs.unshift(this.outputs.pop()); // (12)
    const [y, y1, y2] = this.outputs, { x1, x2 } = this;
    for (let i = 0; i < y.length; i++) y[i] = b0 * (data[i] - x2[i]) - a1 * y1[i] - a2 * y2[i]; // (10)
    x2.set(data);
    [this.x1, this.x2] = [x2, x1];
  }

  /** Blend the band's local amplitude into its moving average, of which a share is `kept`. */
  measure({ width, height, data }, kept) {
    const { strength } = this;
    for (let y = 0; y < height; y++) {
      const up = mirror(y - 1, height) * width, row = y * width, down = mirror(y + 1, height) * width;
      for (let x = 0; x < width; x++) {
        const left = mirror(x - 1, width), right = mirror(x + 1, width);
        const falling = data[down + right] - data[up + left];
        const rising = data[up + right] - data[down + left];
        const r1 = (falling + rising + 2 * (data[row + right] - data[row + left])) / 4; // Sobel
        const r2 = (falling - rising + 2 * (data[down + x] - data[up + x])) / 4;
        const amplitude = Math.sqrt(data[row + x] * data[row + x] + r1 * r1 + r2 * r2); // (5)
        strength[row + x] = kept * strength[row + x] + (1 - kept) * amplitude; // (14)
      }
    }
  }

  /** Set the reliability from the amplitude and the threshold. */
  judge() {
    const { strength, rho } = this, sigma2 = this.sigma * this.sigma;
    for (let i = 0; i < rho.length; i++) {
      rho[i] = strength[i] * strength[i] / (strength[i] * strength[i] + sigma2); // (6)
    }
  }

  /** Add the fractional derivative to the band, with each pixel's own gain. */
  amplify({ data }, alpha, nu) {
    // The K + 1 terms are written out, which keeps the sum to one pass over the pixels.
    const [w0, w1, w2, w3, w4, w5, w6, w7, w8] = weights(nu);
    const [y0, y1, y2, y3, y4, y5, y6, y7, y8] = this.outputs, { rho } = this;
    for (let i = 0; i < data.length; i++) {
      const derivative = w0 * y0[i] + w1 * y1[i] + w2 * y2[i] + w3 * y3[i] + w4 * y4[i]
        + w5 * y5[i] + w6 * y6[i] + w7 * y7[i] + w8 * y8[i]; // (13)
      data[i] += alpha * rho[i] / (1 + nu * (1 - rho[i])) * derivative; // (7)
    }
  }
}

/** Magnify motion from the past alone. Each result holds until the next call. */
class Stream {
  constructor(width, height) {
    const side = (length, level) => Math.ceil(length / 2 ** level);
    const level = (_, n) => blank(side(width, n), side(height, n));
    this.pyramid = Array.from({ length: LEVELS + 1 }, level); // the bands, then the residual
    this.states = [];
    this.count = 0;
  }

  /** Take the next frame's data, and give it as FrAM magnifies it. */
  push(frame, { fps, band, alpha, nu, percentile }) {
    const { pyramid, count } = this;
    pyramid[0].data.set(frame);
    for (let level = 0; level < LEVELS; level++) {
      const x = pyramid[level];
      reduce(x, pyramid[level + 1]);
      addExpanded(pyramid[level + 1], x, -1);

      const state = (this.states[level] ??= new BandState(x));
      state.bandpass(x, biquad(fps, band));
      state.measure(x, count ? AMPLITUDE_KEPT : 0);
      // A new percentile takes effect at once, so that its slider does not lag.
      const kept = percentile === this.percentile ? THRESHOLD_KEPT : 0;
      if (count % REFRESH_INTERVAL === 0 || !kept) {
        const sigma = percentileOf(state.strength, percentile) + EPSILON;
        state.sigma = kept * state.sigma + (1 - kept) * sigma;
      }
      state.judge();
      state.amplify(x, alpha, nu);
    }
    this.percentile = percentile;
    this.count++;
    return collapse(pyramid);
  }

  /** Give the latest frame as EVM magnifies it, with one gain for each band, finest first. */
  evm(gains) {
    this.states.forEach(({ x1, outputs: [y] }, level) => {
      const { data } = this.pyramid[level], gain = gains[level];
      for (let i = 0; i < data.length; i++) data[i] = x1[i] + gain * y[i];
    });
    return collapse(this.pyramid);
  }

  /** Give the reliability at the frame's size, averaged over the bands. */
  mask() {
    this.states.forEach(({ rho }, level) => {
      const { data } = this.pyramid[level];
      for (let i = 0; i < data.length; i++) data[i] = rho[i] / LEVELS;
    });
    return collapse(this.pyramid.slice(0, LEVELS));
  }
}
