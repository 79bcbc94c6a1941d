// For the page's script and its tests. ESLint runs from the root, to reach both.

import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

const markup = ["innerHTML", "outerHTML", "insertAdjacentHTML"];

export default defineConfig(
  js.configs.recommended,
  { rules: { "no-undef": "off" } }, // tsc knows the globals
  {
    files: ["internal/server/httpapi/**/*.js"],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "no-restricted-properties": ["error", ...markup.map((property) => ({ property, message: "Write text, never markup." }))],
    },
  },
);
