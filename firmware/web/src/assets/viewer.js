// The clinician's viewer: one picture at a time, with zoom, red-free, contrast and the model's marks.
(function () {
  "use strict";
  var byId = function (id) { return document.getElementById(id); };
  var all = function (selector) { return [].slice.call(document.querySelectorAll(selector)); };
  var stage = byId("stage");
  var captions = all(".caption");
  var CONTRASTS = ["", " brightness(1.15) contrast(1.5)", " brightness(1.3) contrast(2.2)"];
  var ZOOM_STEP = 1.5;
  var MOST_ZOOM = 32;
  var PAN_STEP = 80;
  // Originals take a while to come, so each is kept once it has.
  var loaded = {};
  var view = { index: 0, zoom: 1, redFree: false, contrast: 0, marks: false };
  var shown = null;

  function data(index, name) { return captions[index].getAttribute("data-" + name); }

  function picture(address) {
    if (!loaded[address]) {
      var image = (loaded[address] = new Image());
      image.alt = "";
      image.draggable = false;
      image.onload = draw;
      image.onerror = function () { image.failed = true; draw(); };
      image.src = address;
    }
    return loaded[address];
  }

  function toggle(element, name, on) { element.classList[on ? "add" : "remove"](name); }

  function draw() {
    var marks = view.marks && data(view.index, "marks");
    var image = picture(marks || data(view.index, "picture"));
    var ready = image.complete && image.naturalWidth > 0;
    // The point in the middle stays there.
    var x = (stage.scrollLeft + stage.clientWidth / 2) / stage.scrollWidth;
    var y = (stage.scrollTop + stage.clientHeight / 2) / stage.scrollHeight;
    // Never the last picture under the next one's caption.
    if (shown) { stage.removeChild(shown); }
    shown = ready ? stage.appendChild(image) : null;
    captions.forEach(function (caption, index) { toggle(caption, "hidden", index !== view.index); });
    toggle(byId("loading"), "hidden", ready || image.failed);
    toggle(byId("failed"), "hidden", !image.failed);
    toggle(byId("key"), "hidden", !marks);
    var pressed = { R: view.redFree, C: view.contrast > 0, M: Boolean(marks) };
    all("#tools button").forEach(function (button) {
      var key = button.getAttribute("data-key");
      if (key in pressed) { button.setAttribute("aria-pressed", pressed[key]); }
      button.disabled = key === "M" && !data(view.index, "marks");
    });
    if (!ready) { return; }
    var fit = Math.min(stage.clientWidth / image.naturalWidth, stage.clientHeight / image.naturalHeight);
    image.style.width = Math.floor(image.naturalWidth * fit * view.zoom) + "px";
    image.style.filter = (view.redFree ? "url(#red-free)" : "") + CONTRASTS[view.contrast];
    stage.scrollLeft = x * stage.scrollWidth - stage.clientWidth / 2;
    stage.scrollTop = y * stage.scrollHeight - stage.clientHeight / 2;
    // The next one comes while this one is looked at.
    picture(data((view.index + 1) % captions.length, "picture"));
  }

  function go(index) { view.index = index % captions.length; view.zoom = 1; }

  var tools = {
    N: function () { go(view.index + 1); },
    E: function () {
      var next = view.index;
      while (next < captions.length && data(next, "eye") === data(view.index, "eye")) { next += 1; }
      go(next);
    },
    "+": function () { view.zoom = Math.min(view.zoom * ZOOM_STEP, MOST_ZOOM); },
    "-": function () { view.zoom = Math.max(view.zoom / ZOOM_STEP, 1); },
    "0": function () { view.zoom = 1; },
    R: function () { view.redFree = !view.redFree; },
    C: function () { view.contrast = (view.contrast + 1) % CONTRASTS.length; },
    M: function () { view.marks = !view.marks; },
    ARROWLEFT: function () { stage.scrollLeft -= PAN_STEP; },
    ARROWRIGHT: function () { stage.scrollLeft += PAN_STEP; },
    ARROWUP: function () { stage.scrollTop -= PAN_STEP; },
    ARROWDOWN: function () { stage.scrollTop += PAN_STEP; }
  };
  tools["="] = tools["+"];

  all("#tools button").forEach(function (button) {
    button.onclick = function () { tools[button.getAttribute("data-key")](); draw(); };
  });
  document.addEventListener("keydown", function (event) {
    var tool = tools[event.key.toUpperCase()];
    if (!tool || event.ctrlKey || event.metaKey || event.altKey) { return; }
    // In a list of grades the arrows choose. A tool's letter must not: "N" would choose "None".
    if (event.target.tagName === "SELECT" && event.key.length > 1) { return; }
    event.preventDefault();
    tool();
    draw();
  });
  stage.addEventListener("mousemove", function (event) {
    if (event.buttons === 1 && event.target === shown) {
      stage.scrollLeft -= event.movementX;
      stage.scrollTop -= event.movementY;
    }
  });
  window.addEventListener("resize", draw);
  draw();
})();
