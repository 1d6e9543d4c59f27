import { addons } from 'storybook/manager-api'
import { create } from 'storybook/theming'

const base = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light'

addons.setConfig({
  // There are no add-ons to put in it.
  layoutCustomisations: { showPanel: () => false },
  theme: create({ base, brandTitle: 'rtk-reflex', brandUrl: './', colorSecondary: '#6a45d1' }),
})
