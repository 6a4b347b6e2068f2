// Parts of the page that only some runs have. The server names each, and panels/NAME.js draws it:
// its `mount({ score, send })` adds it to the page, and returns `{ show(panel, state), remove() }`.

export class Panels {
  #mounted = new Map();
  #state = {};

  constructor(score, send) {
    this.context = { score, send };
  }

  show(state) {
    this.#state = state;
    const panels = state.panels ?? {};
    for (const name of Object.keys(panels)) if (!this.#mounted.has(name)) this.#mount(name);
    for (const [name, panel] of this.#mounted) {
      if (name in panels) panel?.show(panels[name], state);
      else if (panel) {
        panel.remove();
        this.#mounted.delete(name);
      }
    }
  }

  async #mount(name) {
    this.#mounted.set(name, null);
    const { mount } = await import(`./panels/${name}.js`);
    this.#mounted.set(name, mount(this.context));
    this.show(this.#state);
  }
}
