/* The parts of the report that never change. Elements of method k have the class "mk". */
#ifndef HV_CLI_COMPARE_PAGE_H
#define HV_CLI_COMPARE_PAGE_H

static const char *const METHOD_COLOURS[] = {"#2563c9", "#e8710a", "#1a9850", "#d6283b", "#8e54c9",
                                             "#12a5b8", "#8c5a3c", "#e060b0", "#a3a019", "#707a86"};

/* Methods past the last colour take the colours again, with these dashes. */
static const char *const METHOD_DASHES[] = {"none", "14 10", "2 9"};

static const char PAGE_STYLE[] =
    ":root{color-scheme:light dark;--ink:#1d2430;--soft:#5d6775;--rule:#e1e5ea;--paper:#fff;"
    "--bad:#c22}\n"
    "@media(prefers-color-scheme:dark){:root{--ink:#e3e7ed;--soft:#9aa4b2;--rule:#313844;"
    "--paper:#14181f;--bad:#f77}}\n"
    "body{font:15px/1.45 system-ui,sans-serif;color:var(--ink);background:var(--paper);"
    "max-width:1240px;margin:0 auto;padding:8px 24px 60px;font-variant-numeric:tabular-nums}\n"
    "h1{font-size:26px;margin:20px 0 4px}h2{font-size:19px;margin:32px 0 4px}\n"
    "p{color:var(--soft);margin:4px 0 12px}\n"
    "td wbr{display:none}td{white-space:nowrap}\n"
    ".scroll{overflow-x:auto}table{border-collapse:collapse;width:100%}\n"
    "th,td{padding:4px 10px;text-align:right;border-bottom:1px solid var(--rule)}\n"
    "th{color:var(--soft);font-weight:500}th[colspan]{text-align:center}\n"
    ".text,th.text{text-align:left}.best{font-weight:700}.failed{color:var(--bad)}\n"
    ".key:before{content:'';display:inline-block;width:16px;margin:0 6px 3px 0;"
    "border-top:4px var(--stroke) var(--colour)}\n"
    "nav{position:sticky;top:0;z-index:2;background:var(--paper);padding:8px 0;display:flex;"
    "flex-wrap:wrap;gap:2px 18px;border-bottom:1px solid var(--rule)}label{cursor:pointer}\n"
    "input[type=search]{font:inherit;width:16em;padding:3px 8px;margin-bottom:8px}\n"
    ".plots{display:grid;grid-template-columns:repeat(auto-fit,minmax(320px,1fr));gap:8px 16px}\n"
    "svg{width:100%;max-height:340px}svg path{fill:none}\n"
    ".axes path{stroke:var(--rule);stroke-width:2}.axes .frame{stroke:var(--soft)}\n"
    "text{font-size:25px;fill:var(--soft);text-anchor:middle}.y{text-anchor:end}\n"
    ".title{fill:var(--ink)}.profiles text{font-size:31px}\n"
    ".line,.mark{stroke:var(--colour);stroke-width:4;stroke-linejoin:round;stroke-linecap:round}\n"
    ".line{stroke-dasharray:var(--dashes)}.mark{stroke-width:6}\n"
    ".level{stroke:var(--soft);stroke-width:2;stroke-dasharray:8 8}\n"
    ".row{display:grid;grid-template-columns:minmax(170px,2fr) 70px "
    "repeat(var(--methods),minmax(72px,1fr));gap:1px;font-size:14px;align-items:end}\n"
    ".row>*{padding:3px 6px;text-align:right;overflow-wrap:anywhere}\n"
    ".row>:first-child{text-align:left}\n"
    ".head{color:var(--soft);font-size:13px;position:sticky;top:var(--below,0);z-index:1;"
    "background:var(--paper)}\n"
    ".head .key{border-bottom:4px var(--stroke) var(--colour)}.head .key:before{display:none}\n"
    "summary{cursor:pointer;border-bottom:1px solid var(--rule)}summary:hover{color:#2563c9}\n"
    "summary>:first-child:before{content:'\\25B8\\A0'}\n"
    "[open]>summary>:first-child:before{content:'\\25BE\\A0'}\n"
    "summary .failed{font-size:12px;align-self:center;white-space:nowrap;overflow:hidden;"
    "text-overflow:ellipsis;padding:3px 4px 3px 0}\n"
    ".cell{background:rgb(26 152 80/calc(var(--near)*.3))}\n"
    "details>div{margin:10px 0}details table{font-size:13px;margin-bottom:18px}\n";

/* Hides and highlights methods, and filters problems. The page is whole without it. */
static const char PAGE_SCRIPT[] =
    "const rules = document.head.appendChild(document.createElement('style'));\n"
    "const legend = document.querySelector('nav');\n"
    "const boxes = [...legend.querySelectorAll('input')];\n"
    "function restyle(focus) {\n"
    "  rules.textContent = boxes.map((box, k) =>\n"
    "    !box.checked ? `svg .m${k}{display:none}` :\n"
    "    focus >= 0 && focus != k ? `svg .m${k}{opacity:.15}` : '').join('');\n"
    "}\n"
    "boxes.forEach((box, k) => {\n"
    "  box.onchange = box.parentNode.onmouseenter = () => restyle(box.checked ? k : -1);\n"
    "  box.parentNode.onmouseleave = () => restyle(-1);\n"
    "});\n"
    "new ResizeObserver(() => document.body.style.setProperty('--below',\n"
    "  legend.offsetHeight + 'px')).observe(legend);\n"
    "document.querySelector('[type=search]').oninput = event => {\n"
    "  const wanted = event.target.value.toLowerCase();\n"
    "  for (const problem of document.querySelectorAll('details'))\n"
    "    problem.hidden = !problem.firstChild.textContent.toLowerCase().includes(wanted);\n"
    "};\n";

#endif
