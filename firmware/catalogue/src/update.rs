//! What the update page says.

texts! {
    UPDATES: "Updates";
    FIRMWARE: "Firmware";
    SLOT: "slot {}";
    NO_MODEL: "not loaded";
    CHOOSE_FILE: "A firmware bundle (.raucb) or a model pack (.fgpack) from the central team";
    INSTALL: "Install";
    INSTALLING: "Installing. This takes some minutes, and the box goes on working meanwhile.";
    BUSY: "Another update is being installed. Wait until it ends.";
    FIRMWARE_INSTALLED: "The firmware is installed. Restart the box between patients to use it.";
    MODEL_INSTALLED: "The model {} is installed.";
    NOT_INSTALLED: "Nothing was changed: {}";
    RESTART: "Restart the box";
    RESTARTING: "The box is restarting. Open this page again in a few minutes.";
    ROLL_BACK: "Go back to the earlier model";
}
