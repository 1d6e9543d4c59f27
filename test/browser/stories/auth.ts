import { type Interactions, panel, press, text } from './controls'

export const authStories: Interactions = {
  async 'auth--login-and-guards'(page) {
    const [members, admins] = [panel(page, 'For members'), panel(page, 'For admins')]
    async function logIn(name: string, password: string) {
      await page.getByRole('textbox', { name: 'Name' }).fill(name)
      await page.getByRole('textbox', { name: 'Password' }).fill(password)
      await page.keyboard.press('Enter')
    }
    await logIn('bob', 'wrong')
    await text(page.getByRole('alert')).toBe('Wrong name or password')
    await text(members).toContain('Locked')
    await logIn('bob', 'reflex')
    await text(members).toContain('Welcome, Bob')
    await text(admins).toContain('Locked')
    await press(page, 'Log out')
    await logIn('ada', 'reflex')
    await text(admins).toContain('All systems')
    await Promise.all([page.waitForEvent('load'), press(page, 'Reload the page')])
    await text(members).toContain('Welcome, Ada')
  },
}
