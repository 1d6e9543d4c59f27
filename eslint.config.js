import js from '@eslint/js'
import reactHooks from 'eslint-plugin-react-hooks'
import { defineConfig, globalIgnores } from 'eslint/config'
import globals from 'globals'
import ts from 'typescript-eslint'

/** Imports run one way: react → listeners → slices, and transports → protocol ← server. */
const mayNotImport = {
  protocol: ['slices', 'transports', 'listeners', 'react', 'server', 'testing'],
  slices: ['transports', 'listeners', 'react', 'server', 'testing'],
  transports: ['slices', 'listeners', 'react', 'server', 'testing'],
  listeners: ['react', 'server', 'testing'],
  react: ['server', 'testing'],
  server: ['slices', 'transports', 'listeners', 'react', 'testing'],
}

export default defineConfig(
  globalIgnores(['dist', '.cache', 'storybook-static']),
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ['{src,examples,storybook}/**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    // Redux declares `getState` as a method, though it never uses `this`.
    rules: { '@typescript-eslint/unbound-method': 'off' },
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['src/react/**', '{examples,storybook}/**/*.tsx'],
    plugins: { 'react-hooks': reactHooks },
    rules: { 'react-hooks/rules-of-hooks': 'error', 'react-hooks/exhaustive-deps': 'error' },
  },
  {
    rules: {
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  Object.entries(mayNotImport).map(([layer, others]) => ({
    files: [`src/${layer}/**`],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: `^(\\.\\./)+(${others.join('|')})(/|$)` }] },
      ],
    },
  })),
)
