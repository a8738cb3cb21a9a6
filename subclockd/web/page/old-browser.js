// Says so if the browser is too old for the rest of the page. This file uses no newer syntax.
if (!window.AbortSignal || !AbortSignal.timeout || !CSS.supports("selector(:has(a))")) {
  document.body.textContent =
    "This browser is too old for the page. It needs Safari 16, Chrome 108 or Firefox 121.";
}
