// A live figure as an anywidget, whose values are shared with Python.
export default {
  render({ model, el }) {
    let own = false; // the change is the reader's, and has been shown
    const live = new LiveFigure(model.get("figure"), (values) => {
      own = true;
      model.set("values", values);
      own = false;
      model.save_changes();
    });
    const follow = () => own || live.set(model.get("values"));
    follow();
    model.on("change:values", follow);
    el.append(Object.assign(element("div", { className: "tm-live" }, live.root), { live }));
    return () => live.close();
  },
};
