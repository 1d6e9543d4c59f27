import { mkdir, readdir, readFile, rm, symlink, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileStore } from 'rtk-reflex/server'
import { expect, test } from 'vitest'
import { documentStoreSuite } from '../support/documentStoreSuite'
import { ownFolder } from './folder'

const FILE = 'board-team_1-74821a48d44abb620e8aaa7d79e4b1a8.jsonl'
const first = { revision: 1, text: '{}' }

documentStoreSuite(async () => {
  const folder = await ownFolder()
  return () => fileStore(folder)
})

test('the layout of format 1 is read and written', async () => {
  const folder = await ownFolder()
  const content = (n) => `{"format":1,"name":"board","key":"Team/1","revision":${n}}\n{"n":${n}}`
  await writeFile(join(folder, FILE), content(7))
  const store = fileStore(folder)
  expect(await store.load('board', 'Team/1')).toEqual({ revision: 7, text: '{"n":7}' })
  await store.save('board', 'Team/1', { revision: 8, text: '{"n":8}' })
  expect(await readdir(folder)).toEqual([FILE])
  expect(await readFile(join(folder, FILE), 'utf8')).toBe(content(8))
})

test('files stay in the folder, under short names that differ by more than case', async () => {
  const outer = await ownFolder()
  const store = fileStore(join(outer, 'one', 'two'))
  const names = ['a', 'A', '../a', '..', '/', 'C:\\a', '\0', 'nul', 'İ', 'é'.repeat(5000)]
  for (const name of names) await store.save(name, name, first)
  const paths = await readdir(outer, { recursive: true })
  expect(paths).toHaveLength(names.length + 2)
  const isPlain = (path) => /^one.two.[a-z\d_-]{1,100}\.jsonl$/.test(path)
  expect(paths.filter(isPlain)).toHaveLength(names.length)
})

test('stores that reach one folder by different paths still take turns', async () => {
  const outer = await ownFolder()
  await mkdir(join(outer, 'real'))
  await symlink(join(outer, 'real'), join(outer, 'link'))
  const saves = ['real', 'link'].map((name) => fileStore(join(outer, name)).save('a', 'a', first))
  expect(await Promise.all(saves)).toEqual([true, false])
})

test.each([
  ['empty', '', 'corrupt'],
  ['cut short', '{"format":1,"name":"board","key":"Team/1","revision":1}', 'corrupt'],
  ['not JSON', 'hello\n{}', 'corrupt'],
  ['null', 'null\n{}', 'corrupt'],
  ['without a revision', '{"format":1,"name":"board","key":"Team/1"}\n{}', 'corrupt'],
  ["another document's", '{"format":1,"name":"board","key":"b","revision":1}\n{}', 'corrupt'],
  ['newer', '{"format":2,"name":"board","key":"Team/1","revision":1}\n{}', 'newer-version'],
])('a file that is %s is refused by name and never overwritten', async (_, content, code) => {
  const folder = await ownFolder()
  await writeFile(join(folder, FILE), content)
  const store = fileStore(folder)
  const error = await store.load('board', 'Team/1').catch((error) => error)
  expect(error.code).toBe(code)
  expect(error.message).not.toContain(folder)
  expect(error.cause.message).toContain(join(folder, FILE))
  for (const revision of [1, 2]) {
    expect(await store.save('board', 'Team/1', { revision, text: '{}' })).toBe(false)
  }
  expect(await readFile(join(folder, FILE), 'utf8')).toBe(content)
})

test('the first save removes what a killed process left unfinished, and nothing else', async () => {
  const folder = await ownFolder()
  const files = [`${FILE}.AbCd-_12.tmp`, 'notes.tmp']
  for (const file of files) await writeFile(join(folder, file), 'half')
  const store = fileStore(folder)
  expect(await store.load('board', 'Team/1')).toBeUndefined()
  expect((await readdir(folder)).sort()).toEqual(files)
  await store.save('board', 'Team/1', first)
  expect((await readdir(folder)).sort()).toEqual([FILE, 'notes.tmp'])
})

test('a folder that cannot be made is an error, and is tried again', async () => {
  const folder = join(await ownFolder(), 'taken')
  await writeFile(folder, '')
  const store = fileStore(folder)
  await expect(store.load('board', 'a')).rejects.toThrow('EEXIST')
  await rm(folder)
  expect(await store.save('board', 'a', first)).toBe(true)
})

test('a folder that has been removed is made again', async () => {
  const folder = await ownFolder()
  const store = fileStore(folder)
  await store.save('board', 'a', first)
  await rm(folder, { recursive: true })
  await expect(store.save('board', 'a', first)).rejects.toThrow('ENOENT')
  expect(await store.save('board', 'a', first)).toBe(true)
})

test.each([undefined, '', 7, 'a\0'])('%j is refused as a folder', (folder) => {
  expect(() => fileStore(folder as string)).toThrow('the path of a folder')
})
