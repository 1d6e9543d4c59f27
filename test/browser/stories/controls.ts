import type { Locator, Page } from 'playwright-core'
import { expect } from 'vitest'

export const poll = (read) => expect.poll(read, { timeout: 60_000, interval: 50 })
export const text = (locator: Locator) => poll(() => locator.textContent())
export const panel = (page: Page, name: string) => page.getByRole('region', { name, exact: true })
export const output = (within: Page | Locator, name: string) => within.getByRole('status', { name })
export const lines = (page: Page) => poll(() => page.locator('.log li').allTextContents())
export const runs = (within: Page | Locator, lane: string) =>
  poll(() =>
    within
      .getByRole('list', { name: `Runs for ${lane}` })
      .getByRole('listitem')
      .evaluateAll((items) => items.map((item) => item.ariaLabel)),
  )

// Everything is done by keyboard, which shows that it can be.
export const press = (page: Page, name: string) =>
  page.getByRole('button', { name, exact: true }).press('Enter')
export const toggle = (page: Page, name: string) =>
  page.getByRole('switch', { name }).press('Space')

/** Stops the page's clock, so that a slow machine cannot let a run end between two key presses. */
export async function freeze(page: Page) {
  await page.clock.install()
  await page.clock.pauseAt(Date.now() + 3_600_000)
}

/** What a visitor does in each story, by the story's id. */
export type Interactions = Record<string, (page: Page) => Promise<void>>
