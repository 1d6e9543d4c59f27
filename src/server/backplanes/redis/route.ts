import { setTimeout as sleep } from 'node:timers/promises'
import { Primary, type Spell } from './primary'
import type { Settings } from './settings'

/** Where keys live, for one spell of contact. */
export interface Route {
  primaryFor(key: string): Primary
  /** Runs a command that names only this key. */
  send<Reply>(key: string, command: string[]): Promise<Reply>
}

/** Connects, at the start of each spell. It may keep what it learns for the next. */
export type Discover = (spell: Spell) => Promise<Route>

export async function routeTo(settings: Settings, spell: Spell): Promise<Route> {
  const primary = new Primary(settings, spell)
  await primary.ready
  return { primaryFor: () => primary, send: (_, command) => primary.send(command) }
}

/** Runs a check about every second while a spell lasts. One that throws ends it. */
export async function keepChecking(spell: Spell, check: () => Promise<unknown>): Promise<void> {
  try {
    for (;;) {
      await sleep(1000, undefined, { signal: spell.signal })
      await check()
    }
  } catch (error) {
    spell.fail(error)
  }
}
