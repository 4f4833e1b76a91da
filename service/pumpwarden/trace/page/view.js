// Shows the sheet, with zoom and pan, and reports clicks in the picture's own pixels.

const DRAG = 4; // screen pixels; a press that moves less is a click
const CLOSEST = 0.05; // picture pixels in one screen pixel

export class View {
  // `handlers` has click(place, event), remove(place) and moved().
  constructor(svg, handlers) {
    Object.assign(this, { svg, handlers, centre: [0, 0], size: [1, 1], scale: 1 });
    svg.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    svg.addEventListener("pointerdown", (event) => event.button === 0 && this.#press(event));
    svg.addEventListener("contextmenu", (event) => {
      event.preventDefault();
      handlers.remove(this.#placeOf(event));
    });
    new ResizeObserver(() => this.#show()).observe(svg);
  }

  showWhole(size = this.size) {
    this.size = size;
    this.centre = size.map((side) => side / 2);
    this.scale = this.#wholeScale();
    this.#show();
  }

  // The place `about` stays where it is on the screen.
  zoom(factor, about = this.centre) {
    const scale = Math.min(Math.max(this.scale / factor, CLOSEST), 2 * this.#wholeScale());
    this.centre = this.centre.map((each, axis) => about[axis] + ((each - about[axis]) * scale) / this.scale);
    this.scale = scale;
    this.#show();
  }

  #wholeScale() {
    return Math.max(this.size[0] / this.svg.clientWidth, this.size[1] / this.svg.clientHeight);
  }

  #show() {
    const [width, height] = [this.svg.clientWidth * this.scale, this.svg.clientHeight * this.scale];
    this.svg.setAttribute("viewBox", [this.centre[0] - width / 2, this.centre[1] - height / 2, width, height].join(" "));
    this.handlers.moved();
  }

  #placeOf(event) {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    return [x, y];
  }

  #wheel(event) {
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 33 * event.deltaY;
    this.zoom(Math.exp(-pixels / 400), this.#placeOf(event));
  }

  #press(down) {
    const [start, pressed] = [this.centre, new AbortController()];
    const on = (name, handler) => this.svg.addEventListener(name, handler, { signal: pressed.signal });
    let dragged = false;
    this.svg.setPointerCapture(down.pointerId);
    on("pointermove", (event) => {
      const moved = [event.clientX - down.clientX, event.clientY - down.clientY];
      dragged ||= Math.hypot(...moved) > DRAG;
      if (!dragged) return;
      this.centre = start.map((each, axis) => each - moved[axis] * this.scale);
      this.#show();
    });
    on("pointercancel", () => pressed.abort());
    on("pointerup", (event) => {
      pressed.abort();
      if (!dragged) this.handlers.click(this.#placeOf(event), event);
    });
  }
}
