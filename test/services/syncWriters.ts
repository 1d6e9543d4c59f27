import { setTimeout as sleep } from 'node:timers/promises'
import { reliable } from 'rtk-reflex'
import { createSyncedSlice } from 'rtk-reflex/sync'
import { expect } from 'vitest'
import { PATIENT } from '../redis/setup'
import { createSocketStore } from '../support/socketStore'
import { emptyJournal, isAllowed, journal, write, wrote } from './syncJournal'

export const KEY = 'Team/1'

/** A store that has the journal live, and keeps every state that it passes through. */
export async function connectWriter(url: string, letter: string) {
  let synced
  const { store, dispatch, socket, payloads } = createSocketStore(
    { url, transport: reliable() },
    (socket) => {
      synced = createSyncedSlice({ socket, slice: journal, keys: () => [KEY] })
      return { reducer: { journal: synced.reducer }, middleware: [synced.middleware] }
    },
  )
  const document = () => synced.selectors.selectDocument(store.getState(), KEY)
  const lines: string[] = []
  /** For each line: `'saved'`, or the code of its refusal. */
  const verdicts: string[] = []
  const seen = []
  dispatch(socket.connect())
  await expect.poll(() => document().status, PATIENT).toBe('live')
  store.subscribe(() => {
    if (seen.at(-1)?.shown !== document()) seen.push({ shown: document(), made: lines.length })
  })

  async function edit() {
    const at = lines.push(`${letter}${lines.length}`) - 1
    const { error } = await dispatch(synced.edit(KEY, wrote(lines[at])))
    return (verdicts[at] = error?.code ?? 'saved')
  }
  const heard = () => payloads(synced.actions.edited).map(({ action }) => action.payload)
  return { letter, document, lines, verdicts, seen, edit, heard, text: () => textOf(document()) }
}

type Writer = Awaited<ReturnType<typeof connectWriter>>

const textOf = ({ status, pending, data }) => `${status} ${pending} ${JSON.stringify(data)}`

/** Waits until all hold exactly this state, key order included. */
export const expectAllToHold = (writers: Writer[], data: unknown, patience = PATIENT) =>
  expect
    .poll(() => writers.map(({ text }) => text()), patience)
    .toEqual(writers.map(() => textOf({ status: 'live', pending: 0, data })))

/** Keeps all of them editing while `harm` runs. Its argument waits for new edits of each to settle. */
export async function editThrough(
  writers: Writer[],
  harm: (progress: () => Promise<unknown>) => Promise<unknown>,
) {
  let isRunning = true
  let goals: number[] = []
  const loops = writers.map(async ({ document, edit, lines }, index) => {
    while (isRunning) {
      if (document().pending < 12) void edit()
      // They slow down during a long wait, or the journal would take long to check.
      await sleep(lines.length > goals[index] + 20 ? 200 : 10 + 3 * index)
    }
  })
  function progress() {
    goals = writers.map(({ lines }) => lines.length + 8)
    const behind = () => writers.filter(({ verdicts }, at) => verdicts.length < goals[at])
    return expect.poll(() => behind().map(({ text }) => text().slice(0, 12)), PATIENT).toEqual([])
  }
  try {
    await progress()
    await harm(progress)
    await progress()
  } finally {
    isRunning = false
    await Promise.all(loops)
  }
  await expect.poll(() => writers.some(({ document }) => document().pending), PATIENT).toBe(false)
}

const replay = (log: string[]) =>
  log.reduce((state, line) => (write(state, line), state), emptyJournal())
const pureText = (state) => JSON.stringify({ ...state, dice: 0 })

/** What is wrong with the first of a writer's states that breaks a promise. */
function firstFault({ letter, lines, seen }: Writer, saved: string[]) {
  let reached = 0
  for (const [index, { shown, made }] of seen.entries()) {
    const fault = (what) => ({ letter, index, what, made, shown: textOf(shown).slice(0, 5000) })
    if (!shown.data) return fault('the data is gone')
    // `canRead` asks PostgreSQL, so it breaks while that is down.
    if (shown.error && shown.error.code !== 'internal') return fault(shown.error.message)
    const { log } = shown.data
    const confirmed = log.slice(0, log.length - shown.pending)
    if (confirmed.some((line, at) => line !== saved[at])) return fault('it was never saved')
    if (confirmed.length < reached) return fault('it has gone back')
    reached = confirmed.length
    const settled = made - shown.pending
    if (`${log.slice(reached)}` !== `${lines.slice(settled, made)}`) {
      return fault('the pending edits are not on top')
    }
    const own = confirmed.filter((line) => line[0] === letter)
    if (`${own}` !== `${lines.slice(0, settled).filter(isAllowed)}`) {
      return fault('an edit of its own is missing, or there twice')
    }
    if (pureText(shown.data) !== pureText(replay(log))) return fault('it is no replay of its log')
  }
}

/** Checks the stored state, each verdict, and every state that each writer has shown. */
export async function expectFlawless(writers: Writer[], stored) {
  await expectAllToHold(writers, stored)
  expect(pureText(stored)).toBe(pureText(replay(stored.log)))
  for (const writer of writers) {
    const { letter, lines, verdicts, seen } = writer
    expect(verdicts).toEqual(lines.map((line) => (isAllowed(line) ? 'saved' : 'forbidden')))
    expect(stored.log.filter((line) => line[0] === letter)).toEqual(lines.filter(isAllowed))
    expect(seen.length).toBeGreaterThan(lines.length)
    expect(firstFault(writer, stored.log)).toBeUndefined()
  }
}
