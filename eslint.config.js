import path from 'node:path'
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

const layerOf = (file) =>
  path.relative(path.join(import.meta.dirname, 'src'), file).split(path.sep)[0]

/** Judges an import by where it leads, since the same text leads elsewhere from a deeper folder. */
const layers = {
  create({ filename, report }) {
    const from = layerOf(filename)
    return {
      'Literal.source'(node) {
        if (!node.value.startsWith('.')) return
        const to = layerOf(path.resolve(filename, '..', node.value))
        if (mayNotImport[from]?.includes(to)) {
          report({ node, message: `src/${from} may not import src/${to}.` })
        }
      },
    }
  },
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
    plugins: { local: { rules: { layers } } },
    rules: {
      'local/layers': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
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
)
