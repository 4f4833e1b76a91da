// Writes index.html, with app.jsx and all that it needs, into the folder that is given.
const fs = require("fs");
const folder = process.argv[2];

require("esbuild").buildSync({
  entryPoints: ["app.jsx"],
  bundle: true,
  outdir: folder,
  loader: { ".ttf": "dataurl", ".woff": "empty", ".woff2": "dataurl" },
  define: { "process.env.NODE_ENV": '"production"', global: "window" },
  banner: { js: "var process = { env: {} };" },
  logLevel: "error",
});
const style = "html, body { margin: 0; height: auto !important; position: static !important; overflow: visible !important }";
fs.writeFileSync(
  `${folder}/index.html`,
  `<!doctype html><meta charset=utf-8><link rel=stylesheet href=app.css><style>${style}</style><body><script src=app.js></script>`,
);
