//! What the update page says.

texts! {
    UPDATES: "Updates", "Actualizaciones";
    FIRMWARE: "Firmware", "Firmware";
    SLOT: "slot {}", "partición {}";
    NO_MODEL: "not loaded", "sin cargar";
    CHOOSE_FILE:
        "A firmware bundle (.raucb) or a model pack (.fgpack) from the central team",
        "Un paquete de firmware (.raucb) o de modelo (.fgpack) del equipo central";
    INSTALL: "Install", "Instalar";
    INSTALLING:
        "Installing. This takes some minutes, and the box goes on working meanwhile.",
        "Instalando. Tarda unos minutos, y el equipo sigue funcionando mientras tanto.";
    BUSY:
        "Another update is being installed. Wait until it ends.",
        "Se está instalando otra actualización. Espere a que termine.";
    FIRMWARE_INSTALLED:
        "The firmware is installed. Restart the box between patients to use it.",
        "El firmware está instalado. Reinicie el equipo entre dos pacientes para usarlo.";
    MODEL_INSTALLED: "The model {} is installed.", "El modelo {} está instalado.";
    NOT_INSTALLED: "Nothing was changed: {}", "No se cambió nada: {}";
    RESTART: "Restart the box", "Reiniciar el equipo";
    RESTARTING:
        "The box is restarting. Open this page again in a few minutes.",
        "El equipo se está reiniciando. Vuelva a abrir esta página en unos minutos.";
    ROLL_BACK: "Go back to the earlier model", "Volver al modelo anterior";
}
