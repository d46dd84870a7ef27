// The theme searches in a web worker, and browsers start none from file://. There, this stands in for
// Worker: it runs the script in a hidden frame, which gives it a global scope of its own.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    #loaded;

    constructor(url) {
      super();
      const frame = document.createElement("iframe");
      frame.hidden = true;
      document.body.append(frame);

      const scope = frame.contentWindow;
      scope.postMessage = (data) => this.dispatchEvent(new MessageEvent("message", { data }));
      const script = scope.document.createElement("script");
      script.src = new URL(url, location.href);
      this.#loaded = new Promise((resolve) => (script.onload = () => resolve(scope)));
      scope.document.head.append(script);
    }

    postMessage(data) {
      // Cloned in the frame, so that the script's own Array and Object recognise what it is sent.
      this.#loaded.then((scope) => {
        scope.dispatchEvent(new scope.MessageEvent("message", { data: scope.structuredClone(data) }));
      });
    }
  };
}
