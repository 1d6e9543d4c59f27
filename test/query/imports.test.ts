import { readdirSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'

const src = new URL('../../src/', import.meta.url)
const sources = readdirSync(src, { recursive: true }).filter((file) => /\.[cm]?[jt]sx?$/.test(file))
const matching = (pattern) =>
  sources.filter((file) => pattern.test(readFileSync(new URL(file, src), 'utf8')))

test('one file names RTK Query, for a type, and only its own entry leads there', () => {
  expect(matching(/@reduxjs\/toolkit\/query/)).toEqual(['listeners/query/socketBaseQuery.ts'])
  expect(matching(/^import (?!type).*@reduxjs\/toolkit\/query/m)).toEqual([])
  expect(matching(/from '\.[^']*\/query['/]/)).toEqual(['query.ts'])
})
