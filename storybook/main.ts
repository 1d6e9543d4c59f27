import type { StorybookConfig } from '@storybook/react-vite'
import { mergeConfig } from 'vite'
import { sourceAliases } from '../scripts/entries.js'

export default {
  framework: '@storybook/react-vite',
  stories: ['./stories/*.stories.tsx'],
  core: { disableTelemetry: true, disableWhatsNewNotifications: true },
  // The stories have their own controls, and show their own code.
  features: {
    actions: false,
    backgrounds: false,
    controls: false,
    interactions: false,
    sidebarOnboardingChecklist: false,
  },
  typescript: { reactDocgen: false },
  viteFinal: (config) => mergeConfig(config, { resolve: { alias: sourceAliases } }),
} satisfies StorybookConfig
