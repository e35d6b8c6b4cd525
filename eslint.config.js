import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["**/*", "!api/", "!api/nf2ff_api/", "!api/nf2ff_api/static/", "!api/nf2ff_api/static/*.js"] },
  js.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, Plotly: "readonly" } },
    rules: {
      eqeqeq: "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-syntax": [
        "error",
        {
          selector: ":matches(Program, ExportNamedDeclaration) > VariableDeclaration[kind='let']",
          message: "What the page remembers belongs in state.js.",
        },
        {
          selector: "MemberExpression[property.name=/^(innerHTML|outerHTML|insertAdjacentHTML)$/]",
          message: "Users' text must stay text: build elements with dom.js.",
        },
      ],
    },
  },
];
