// A canvas that is drawn in CSS pixels, whatever the screen's density.

export class Picture {
  width = 0;
  height = 0;
  scale = 1;

  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d");
  }

  resize({ width, height, scale }) {
    Object.assign(this, { width, height, scale });
    if (!this.isShown) return this;
    this.canvas.width = Math.round(width * scale);
    this.canvas.height = Math.round(height * scale);
    this.resetTransform();
    return this;
  }

  get isShown() {
    return this.width >= 1 && this.height >= 1;
  }

  resetTransform() {
    this.context.setTransform(this.scale, 0, 0, this.scale, 0, 0);
  }

  stroke(points, colour, width, dash = []) {
    const { context } = this;
    context.beginPath();
    for (const { x, y } of points) context.lineTo(x, y);
    Object.assign(context, { strokeStyle: colour, lineWidth: width }).setLineDash(dash);
    context.stroke();
  }

  box(x, y, width, height, radius, colour) {
    this.context.beginPath();
    this.context.roundRect(x, y, width, height, radius);
    this.context.fillStyle = colour;
    this.context.fill();
  }

  // Returns the width of the text.
  write(text, x, y, colour, font, align = "center") {
    Object.assign(this.context, {
      fillStyle: colour,
      font,
      textAlign: align,
      textBaseline: "middle",
    });
    this.context.fillText(text, x, y);
    return this.context.measureText(text).width;
  }
}

export const offscreen = ({ width, height, scale }) =>
  new Picture(new OffscreenCanvas(1, 1)).resize({ width, height, scale });

// A round step that cuts `span` into at most `most` parts.
export function tickStep(span, most) {
  return [1, 2, 5, 10, 20, 25, 50, 100, 200, 250, 500].find((step) => span / step <= most) ?? 1000;
}
