// Keeps the page current by long polling. Written for old browsers: no let, fetch or arrow functions.
(function () {
  "use strict";
  var live = document.getElementById("live");
  var offline = document.getElementById("offline");
  var seen = live.getAttribute("data-seen");
  // Longer than the box holds a request.
  var PATIENCE = 15000;

  function finish(request) {
    // Internet Explorer reports 204 as 1223.
    var status = request.status === 1223 ? 204 : request.status;
    if (status === 205) {
      window.location.reload();
      return;
    }
    if (status === 200) {
      seen = request.getResponseHeader("X-Seen");
      live.innerHTML = request.responseText;
    }
    var connected = status === 200 || status === 204;
    offline.className = connected ? "hidden" : "banner bad";
    if (!connected) {
      // Has the box answer at once when it is back.
      seen = "lost";
    }
    window.setTimeout(poll, connected ? 50 : 2000);
  }

  function poll() {
    // A browser allows a host only a few connections, so hidden tabs must not hold them all.
    if (document.hidden) {
      window.setTimeout(poll, 250);
      return;
    }
    var request = new XMLHttpRequest();
    var done = false;
    var timer = window.setTimeout(function () {
      done = true;
      request.abort();
      finish({ status: 0 });
    }, PATIENCE);
    request.onreadystatechange = function () {
      if (request.readyState === 4 && !done) {
        done = true;
        window.clearTimeout(timer);
        finish(request);
      }
    };
    request.open("GET", window.location.pathname + window.location.search, true);
    request.setRequestHeader("X-Seen", seen);
    request.send(null);
  }

  poll();
})();
