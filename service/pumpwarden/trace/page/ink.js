// Finds the printed line near a click. Places are in the picture's pixels, whose centres lie at halves.

const FAINTEST = 25; // of 255; less than this is paper
const GRID_KEEPS = 0.25; // the share of its ink that a long level line keeps, since a flat curve looks the same

const range = (from, to) => Array.from({ length: Math.max(to - from + 1, 0) }, (_, step) => from + step);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const lowQuantile = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 5)];

export class Ink {
  constructor(image) {
    [this.width, this.height] = [image.naturalWidth, image.naturalHeight];
    const context = new OffscreenCanvas(this.width, this.height).getContext("2d");
    context.drawImage(image, 0, 0);
    this.pixels = context.getImageData(0, 0, this.width, this.height).data;
  }

  // How far a pixel is from white. A full colour counts as much as black.
  at(x, y) {
    if (x < 0 || y < 0 || x >= this.width || y >= this.height) return 0;
    const start = 4 * (y * this.width + x);
    return 255 - Math.min(this.pixels[start], this.pixels[start + 1], this.pixels[start + 2]);
  }

  // The middle of the nearest curve. Grid lines are told from it by running far along one row or column.
  onCurve([x, y], radius) {
    const [column, row, reach] = [Math.floor(x), Math.floor(y), Math.ceil(radius)];
    const far = range(-40, 40).map((step) => step * Math.ceil(Math.max(this.width, this.height) / 600));
    const rows = range(row - 2 * reach, row + 2 * reach);
    const level = rows.map((each) => lowQuantile(far.map((step) => this.at(column + step, each))));
    const paper = Math.min(...level);
    let best = { score: 0, place: [x, y] };
    for (const each of range(column - reach, column + reach)) {
      const upright = lowQuantile(rows.map((other) => this.at(each, other)));
      const profile = rows.map(
        (other, index) => this.at(each, other) - Math.max(upright, paper + (level[index] - paper) * (1 - GRID_KEEPS)),
      );
      for (const ridge of ridges(profile)) {
        const place = [each + 0.5, rows[0] + ridge.middle];
        const score = ridge.height * nearness(Math.hypot(place[0] - x, place[1] - y), radius);
        if (score > best.score) best = { score, place };
      }
    }
    return best.place;
  }

  // The nearest crossing of an upright and a level line, such as a tick on its axis.
  onCrossing([x, y], radius) {
    const [column, row, reach] = [Math.floor(x), Math.floor(y), Math.ceil(radius)];
    const [wide, along] = [range(-2 * reach, 2 * reach), range(-reach, reach)];
    const across = wide.map((step) => mean(along.map((other) => this.at(column + step, row + other))));
    const down = wide.map((step) => mean(along.map((other) => this.at(column + other, row + step))));
    return [nearestRidge(across, column + wide[0], x, radius), nearestRidge(down, row + wide[0], y, radius)];
  }
}

function nearness(distance, radius) {
  return distance > radius ? 0 : 1 - (0.8 * distance) / radius;
}

function nearestRidge(profile, first, wanted, radius) {
  const ground = lowQuantile(profile);
  let best = { score: 0, place: wanted };
  for (const ridge of ridges(profile.map((value) => value - ground))) {
    const score = ridge.height * nearness(Math.abs(first + ridge.middle - wanted), radius);
    if (score > best.score) best = { score, place: first + ridge.middle };
  }
  return best.place;
}

// Each stretch of ink that begins and ends inside a profile, with its height and the middle of its weight.
function* ridges(profile) {
  let start = null;
  for (const [index, value] of profile.entries()) {
    if (value >= FAINTEST) start ??= index;
    else if (start !== null) {
      const stretch = profile.slice(start, index);
      const height = Math.max(...stretch);
      const weights = stretch.map((each) => Math.max(each - height / 3, 0)); // so that a grid line beside it pulls little
      const middle = start + 0.5 + mean(weights.map((weight, step) => weight * step)) / mean(weights);
      if (start > 0) yield { height, middle };
      start = null;
    }
  }
}
